/* The routes that give entries. */
#include "board/request.h"

#include <inttypes.h>

#include "audit/routes.h"
#include "base/codec.h"
#include "base/text.h"
#include "client/view.h"

enum {
    MOST_LISTED = 256
};

static bool entry_named(rbk_request *request, uint64_t *index, rbk_span text) {
    uint64_t size = rbk_request_lock(request)->ledger.size;
    rbk_request_unlock(request);
    return (rbk_text_decimal(index, text) && *index < size) ||
           rbk_refuse(request, "not_found", "the ledger's entries are 0 to %" PRIu64, size - 1);
}

static const char *argument(const rbk_request *request, const char *name, const char *otherwise) {
    const char *value =
        MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
    return value != NULL ? value : otherwise;
}

static json_t *view_entry(rbk_request *request, uint64_t index) {
    rbk_entry entry;
    if (!rbk_board_read_entry(request->board, &entry, index, &request->error)) {
        return NULL;
    }
    json_t *view = rbk_view_entry(&entry);
    const rbk_packed *tag = rbk_published_tag(rbk_request_lock(request), index);
    if (tag != NULL) {
        json_object_set_new(view, "tag", rbk_view_hex(tag, sizeof *tag));
    }
    rbk_request_unlock(request);
    return view;
}

static bool reply_entry(rbk_request *request, uint64_t index) {
    json_t *view = view_entry(request, index);
    return view != NULL && rbk_reply_json(request, view);
}

static bool get_entry(rbk_request *request) {
    uint64_t index;
    return entry_named(request, &index, rbk_span_of(request->parts[0])) &&
           reply_entry(request, index);
}

static bool get_entries(rbk_request *request) {
    uint64_t index, count;
    if (!rbk_text_decimal(&count, rbk_span_of(argument(request, "count", "50"))) ||
        count > MOST_LISTED) {
        return rbk_refuse(request, "bad_request", "count is a number up to %d", MOST_LISTED);
    }
    uint64_t size = rbk_request_lock(request)->ledger.size;
    rbk_request_unlock(request);
    if (!rbk_text_decimal(&index, rbk_span_of(argument(request, "start", "0"))) || index > size) {
        return rbk_refuse(request, "not_found", "start is a number up to %" PRIu64, size);
    }
    json_t *entries = json_array();
    for (uint64_t end = rbk_min(index + count, size); index < end; index++) {
        if (json_array_append_new(entries, view_entry(request, index)) != 0) {
            json_decref(entries);
            return false;
        }
    }
    return rbk_reply_json(request,
                          json_pack("{s:I,s:o}", "size", (json_int_t)size, "entries", entries));
}

static bool get_found(rbk_request *request) {
    const char *text = request->parts[0];
    uint8_t wanted[sizeof(rbk_packed)];
    size_t len = strlen(text) / 2;
    if ((len != 32 && len != sizeof wanted) || !rbk_hex_decode(wanted, len, text, strlen(text))) {
        return rbk_refuse(request, "bad_request",
                          "an entry's hash has 64 hexadecimal digits, and a tag has 66");
    }
    uint64_t index;
    bool found = rbk_published_find(rbk_request_lock(request), &index,
                                    len == 32 ? RBK_BY_HASH : RBK_BY_TAG, wanted);
    rbk_request_unlock(request);
    return found ? reply_entry(request, index)
                 : rbk_refuse(request, "not_found", "no entry has this hash or tag");
}

static bool get_body(rbk_request *request) {
    uint64_t index;
    return entry_named(request, &index, rbk_span_of(request->parts[0])) &&
           rbk_reply_bodies(request, &index, 1, false);
}

static bool get_receipt(rbk_request *request) {
    uint64_t index;
    return entry_named(request, &index, rbk_span_of(request->parts[0])) &&
           rbk_reply_receipt(request, index);
}

static bool get_bodies(rbk_request *request) {
    rbk_span rest = rbk_span_of(argument(request, "entries", ""));
    uint64_t indices[RBK_BODIES_AT_ONCE];
    size_t count = 0;
    for (bool more = true; more; count++) {
        rbk_span number = rest;
        more = rbk_text_cut(&rest, &number, ',');
        if (count == RBK_BODIES_AT_ONCE || number.len == 0) {
            return rbk_refuse(request, "bad_request", "give 1 to %d indices, as in ?entries=3,4,7",
                              RBK_BODIES_AT_ONCE);
        }
        if (!entry_named(request, &indices[count], number)) {
            return false;
        }
    }
    return rbk_reply_bodies(request, indices, count, true);
}

const rbk_route rbk_entry_routes[] = {
    {"GET", "/v1/entries", get_entries, NULL},
    {"GET", "/v1/entries/*", get_entry, NULL},
    {"GET", "/v1/entries/*/body", get_body, NULL},
    {"GET", "/v1/entries/*/receipt", get_receipt, NULL},
    {"GET", "/v1/bodies", get_bodies, NULL},
    {"GET", "/v1/search/*", get_found, NULL},
    {0},
};
