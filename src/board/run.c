#include "board/run.h"

#include <inttypes.h>

#include "base/memory.h"

void rbk_run_add(rbk_run *run, const rbk_entry *entry, rbk_span body, void *owned) {
    run->items = rbk_grow(run->items, run->count, sizeof *run->items);
    run->items[run->count++] = (rbk_held_entry){*entry, body, owned};
}

void rbk_run_free(rbk_run *run) {
    for (size_t i = 0; i < run->count; i++) {
        free(run->items[i].owned);
    }
    free(run->items);
    *run = (rbk_run){0};
}

rbk_append rbk_run_store(const rbk_run *run, rbk_store *store, rbk_error *err) {
    rbk_buffer *records = rbk_alloc(run->count, sizeof *records);
    rbk_stored_entry *stored = rbk_alloc(run->count, sizeof *stored);
    for (size_t i = 0; i < run->count; i++) {
        rbk_entry_write(&records[i], &run->items[i].entry);
        stored[i] = (rbk_stored_entry){rbk_buffer_span(&records[i]), run->items[i].body};
    }
    rbk_append outcome =
        store->ops->append(store, run->items[0].entry.index, stored, run->count, err);
    if (outcome == RBK_APPEND_OUTRUN) {
        rbk_error_set(err, RBK_SYSTEM, "store_changed", "something else has written to the ledger");
    }
    for (size_t i = 0; i < run->count; i++) {
        rbk_buffer_free(&records[i]);
    }
    free(stored);
    free(records);
    return outcome;
}

static bool add_record(void *context, rbk_span record, rbk_error *err) {
    rbk_entry entry;
    if (!rbk_entry_parse(&entry, record, err)) {
        return false;
    }
    rbk_run_add(context, &entry, (rbk_span){0}, NULL);
    return true;
}

bool rbk_run_load_records(rbk_run *run, rbk_store *store, uint64_t first, size_t count,
                          rbk_error *err) {
    return store->ops->read_records(store, first, count, add_record, run, err);
}

bool rbk_run_load(rbk_run *run, rbk_store *store, uint64_t first, size_t count, rbk_error *err) {
    rbk_run records = {0};
    bool good = rbk_run_load_records(&records, store, first, rbk_min(count, RBK_RUN_ENTRIES), err);
    for (size_t i = 0, bytes = 0; good && i < records.count && bytes < RBK_RUN_BYTES; i++) {
        const rbk_entry *entry = &records.items[i].entry;
        rbk_buffer body = {0};
        good = rbk_store_load_body(store, &body, first + i, entry->body_len, err) &&
               (rbk_entry_has_body(entry, rbk_buffer_span(&body)) ||
                rbk_fail(err, RBK_SYSTEM, "store_damaged",
                         "the stored body of entry %" PRIu64 " is damaged", first + i));
        rbk_run_add(run, entry, rbk_buffer_span(&body), body.data);
        bytes += body.len;
    }
    rbk_run_free(&records);
    return good;
}
