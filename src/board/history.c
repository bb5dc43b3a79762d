/* The stored ledger: reading it back, and signing it. Recovery from a crash is the normal start. */
#include "board/node.h"

#include <inttypes.h>
#include <string.h>

#include "protocol/submission.h"

enum {
    RECORDS_AT_ONCE = 1024
};

typedef struct {
    rbk_entry *entries;
    size_t count;
} entry_list;

static bool parse_record(void *context, rbk_span record, rbk_error *err) {
    entry_list *list = context;
    if (!rbk_entry_parse(&list->entries[list->count], record, err)) {
        return false;
    }
    list->count++;
    return true;
}

bool rbk_board_read_entry(const rbk_board *board, rbk_entry *entry, uint64_t index,
                          rbk_error *err) {
    return board->store->ops->read_records(board->store, index, 1, parse_record,
                                           &(entry_list){entry, 0}, err);
}

bool rbk_board_read_tag(const rbk_board *board, rbk_packed *tag, uint64_t index, rbk_error *err) {
    return board->store->ops->read_body(board->store, tag->bytes, sizeof *tag, &(uint64_t){0},
                                        index, RBK_TAG_OFFSET, err);
}

/* `outline` is the ledger without bodies, which tells what rounds are open at its end. Only those
 * need their tags. Without one, this makes the outline. */
static bool needs_body(const rbk_ledger *outline, const rbk_entry *entry) {
    if (outline == NULL || entry->kind != RBK_ENTRY_SUBMISSION) {
        return outline != NULL || entry->kind == RBK_ENTRY_GENESIS;
    }
    return rbk_ledger_task(outline, entry->task, NULL)->rounds[entry->round - 1]->phase ==
           RBK_ROUND_OPEN;
}

static bool replay_entry(const rbk_board *board, rbk_published *out, const rbk_ledger *outline,
                         const rbk_entry *entry, rbk_error *err) {
    rbk_buffer body = {0};
    bool wanted = needs_body(outline, entry);
    bool good =
        !wanted || rbk_store_load_body(board->store, &body, out->ledger.size, entry->body_len, err);
    rbk_span span = rbk_buffer_span(&body);
    good = good && rbk_ledger_append(&out->ledger, entry, wanted ? &span : NULL, err);
    rbk_packed tag = {0};
    good = good && (outline == NULL || entry->kind != RBK_ENTRY_SUBMISSION ||
                    rbk_board_read_tag(board, &tag, entry->index, err));
    if (good) {
        rbk_put(&out->tags, &tag, sizeof tag);
        rbk_tree_append(&out->tree, out->ledger.last.hash);
        rbk_put(&out->body_hashes, entry->body_hash, sizeof entry->body_hash);
    }
    rbk_buffer_free(&body);
    return good;
}

static bool replay(const rbk_board *board, rbk_published *out, const rbk_ledger *outline,
                   uint64_t size, rbk_error *err) {
    entry_list list = {.entries = rbk_alloc(RECORDS_AT_ONCE, sizeof *list.entries)};
    bool good = true;
    while (good && out->ledger.size < size) {
        list.count = 0;
        rbk_error unread;
        bool whole = board->store->ops->read_records(
            board->store, out->ledger.size, rbk_min(RECORDS_AT_ONCE, size - out->ledger.size),
            parse_record, &list, &unread);
        for (size_t i = 0; good && i < list.count; i++) {
            good = replay_entry(board, out, outline, &list.entries[i], err);
        }
        good = good && (whole || rbk_fail(err, unread.status, unread.code, "%s", unread.message));
    }
    if (!good) {
        rbk_error_prefix(err, "the ledger in %s fails its check at entry %" PRIu64, board->dir,
                         out->ledger.size);
    }
    free(list.entries);
    return good;
}

bool rbk_board_load(const rbk_board *board, rbk_published *out, rbk_error *err) {
    *out = (rbk_published){0};
    rbk_published outline = {0};
    uint64_t size = 0;
    bool good =
        board->store->ops->size(board->store, &size, err) &&
        (size > 0 ||
         rbk_fail(err, RBK_BAD_INPUT, "not_a_board", "the ledger in %s is empty", board->dir)) &&
        replay(board, &outline, NULL, size, err) && replay(board, out, &outline.ledger, size, err);
    rbk_published_free(&outline);
    return good;
}

void rbk_published_free(rbk_published *published) {
    rbk_ledger_free(&published->ledger);
    rbk_tree_free(&published->tree);
    rbk_buffer_free(&published->body_hashes);
    rbk_buffer_free(&published->tags);
    rbk_buffer_free(&published->checkpoint);
}

bool rbk_board_sign(const rbk_board *board, rbk_buffer *checkpoint, const rbk_tree *tree,
                    rbk_error *err) {
    uint8_t root[32];
    rbk_tree_root(tree, root, tree->size);
    rbk_checkpoint_sign(checkpoint, &board->signer, tree->size, root);
    char *path = rbk_path_join(board->dir, RBK_LAST_CHECKPOINT_FILE);
    rbk_draft draft;
    bool kept = rbk_draft_open(&draft, board->drafts, 0644, err) &&
                rbk_draft_write(&draft, checkpoint->data, checkpoint->len, err) &&
                rbk_draft_commit(&draft, path, RBK_FILE_REPLACE, err);
    rbk_draft_discard(&draft);
    free(path);
    return kept;
}

bool rbk_board_find_body(const rbk_board *board, uint64_t *index, const rbk_round_state *round,
                         const uint8_t hash32[32]) {
    const rbk_published *published = &board->published;
    uint64_t count = round != NULL ? round->submission_count + (round->phase == RBK_ROUND_COMPLETE)
                                   : published->ledger.size;
    for (uint64_t i = count; i-- > 0;) {
        *index = round == NULL                 ? i
                 : i < round->submission_count ? round->submissions[i]
                                               : round->ended.index;
        if (memcmp(published->body_hashes.data + 32 * *index, hash32, 32) == 0) {
            return true;
        }
    }
    return false;
}
