#include "client/remote.h"

#include <inttypes.h>

#include "client/http.h"

enum {
    BYTES_AT_ONCE = 32 << 20
};

bool rbk_remote_token(rbk_client *client, char token[RBK_TOKEN_SIZE], rbk_resource resource,
                      const uint8_t round_id32[32], const rbk_key *key, rbk_error *err) {
    rbk_board_facts facts;
    return rbk_key_require_secret(key, err) && rbk_http_facts(client, &facts, err) &&
           rbk_request_sign(token, resource, round_id32, facts.time, key->secret, err);
}

/* The first item owns the answer that all of them point into. Gives how many it answered. */
static bool fetch_bodies(rbk_client *client, size_t *answered, rbk_item *items, size_t count,
                         rbk_error *err) {
    rbk_exchange exchange = {0};
    rbk_buffer list = {0};
    for (*answered = 0;
         *answered < rbk_min(count, RBK_BODIES_AT_ONCE) && exchange.limit < BYTES_AT_ONCE;
         ++*answered) {
        rbk_put_text(&list, "%s%" PRIu64, *answered > 0 ? "," : "", items[*answered].index);
        exchange.limit += 4 + items[*answered].limit;
    }
    bool got = rbk_http(client, &exchange, err, "/v1/bodies?entries=%s", (const char *)list.data);
    rbk_buffer_free(&list);
    items[0].owned = exchange.answer.data;
    rbk_reader in = rbk_reader_of(rbk_buffer_span(&exchange.answer));
    for (size_t i = 0; got && i < *answered; i++) {
        uint32_t len = rbk_get_u32(&in);
        items[i].found = !in.failed && len != RBK_BODY_MISSING;
        items[i].bytes = rbk_take_span(&in, items[i].found ? len : 0);
    }
    return got || exchange.status != 0;
}

static bool ask(rbk_client *client, rbk_exchange *exchange, const rbk_item *item, rbk_error *err) {
    char tile[64];
    switch (item->kind) {
    case RBK_ITEM_CHECKPOINT:
        return rbk_http(client, exchange, err, "/checkpoint");
    case RBK_ITEM_RECORDS:
        rbk_tile_path(tile,
                      &(rbk_tile){true, 0, item->index / RBK_TILE_WIDTH, (unsigned)item->count});
        return rbk_http(client, exchange, err, "/tile/%s", tile);
    case RBK_ITEM_MODEL:
        return rbk_http(client, exchange, err, "/v1/tasks/%s/rounds/%" PRIu32 "/model", item->task,
                        item->round);
    default:
        return rbk_http(client, exchange, err, "/v1/tasks/%s/rounds/%" PRIu32 "/sealed/%zu",
                        item->task, item->round, item->position);
    }
}

static bool fetch_one(rbk_client *client, rbk_item *item, rbk_error *err) {
    char token[RBK_TOKEN_SIZE];
    rbk_exchange exchange = {.limit = item->limit, .token = item->members_only ? token : NULL};
    if (item->members_only && client->member == NULL) {
        return true;
    }
    if (item->members_only && !rbk_remote_token(client, token, RBK_RESOURCE_MODEL, item->round_id32,
                                                client->member, err)) {
        return false;
    }
    item->found = ask(client, &exchange, item, err);
    item->owned = exchange.answer.data;
    item->bytes = item->found ? rbk_buffer_span(&exchange.answer) : (rbk_span){0};
    return item->found || (exchange.status != 0 && !item->members_only);
}

static bool fetch(void *context, rbk_item *items, size_t count, rbk_error *err) {
    bool good = true;
    for (size_t i = 0, answered = 1; good && i < count; i += answered) {
        good = items[i].kind == RBK_ITEM_BODY
                   ? fetch_bodies(context, &answered, items + i, count - i, err)
                   : fetch_one(context, &items[i], err);
    }
    return good;
}

rbk_source rbk_remote_source(rbk_client *client) {
    return (rbk_source){fetch, client};
}
