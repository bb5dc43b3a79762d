#include "store/store.h"

#include <inttypes.h>

static bool has_size(uint64_t found, size_t wanted, const char *what, uint64_t index,
                     rbk_error *err) {
    return found == wanted ||
           rbk_fail(err, RBK_SYSTEM, "store_damaged",
                    "%s entry %" PRIu64 " is stored with %" PRIu64 " bytes instead of %zu", what,
                    index, found, wanted);
}

bool rbk_store_load_body(rbk_store *store, rbk_buffer *out, uint64_t index, size_t size,
                         rbk_error *err) {
    uint64_t found = 0;
    return store->ops->read_body(store, rbk_buffer_extend(out, size), size, &found, index, 0,
                                 err) &&
           has_size(found, size, "the body of", index, err);
}

bool rbk_store_load_blob(rbk_store *store, rbk_buffer *out, const rbk_blob *blob, size_t size,
                         rbk_error *err) {
    uint64_t found = 0;
    return store->ops->read_blob(store, rbk_buffer_extend(out, size), size, &found, blob, 0, err) &&
           has_size(found, size, "a file of the round opened by", blob->round, err);
}

bool rbk_store_save_blob(rbk_store *store, const rbk_blob *blob, rbk_span bytes, const char *near,
                         rbk_error *err) {
    rbk_draft draft;
    bool saved = rbk_draft_open(&draft, near, 0600, err) &&
                 rbk_draft_write(&draft, bytes.data, bytes.len, err) &&
                 store->ops->put_blob(store, blob, &draft, err);
    rbk_draft_discard(&draft);
    return saved;
}

bool rbk_store_knows_version(const char *const *migrations, uint64_t version, const char *name,
                             rbk_error *err) {
    uint64_t known = 0;
    while (migrations[known] != NULL) {
        known++;
    }
    return version <= known ||
           rbk_fail(err, RBK_BAD_INPUT, "unknown_version",
                    "%s has format version %" PRIu64 ", and this program knows up to %" PRIu64
                    "; upgrade Roundbook",
                    name, version, known);
}

void rbk_store_close(rbk_store *store) {
    if (store != NULL) {
        store->ops->close(store);
    }
}
