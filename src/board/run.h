/* Consecutive entries with their bodies, on their way into or out of a store. */
#ifndef RBK_BOARD_RUN_H
#define RBK_BOARD_RUN_H

#include "ledger/entry.h"
#include "store/store.h"

enum {
    RBK_RUN_ENTRIES = 256,
    RBK_RUN_BYTES = 32 << 20, /* a run that is read ends once it has passed either */
};

typedef struct {
    rbk_entry entry;
    rbk_span body;
    void *owned; /* freed with the run */
} rbk_held_entry;

/* {0} is empty. */
typedef struct {
    rbk_held_entry *items;
    size_t count;
} rbk_run;

void rbk_run_add(rbk_run *run, const rbk_entry *entry, rbk_span body, void *owned);
void rbk_run_free(rbk_run *run);

/* Appends a run that is not empty. RBK_APPEND_OUTRUN is described too. */
RBK_CHECKED rbk_append rbk_run_store(const rbk_run *run, rbk_store *store, rbk_error *err);

/* Both add entries from `first` on: all `count` without bodies, or a run of them with bodies. */
RBK_CHECKED bool rbk_run_load_records(rbk_run *run, rbk_store *store, uint64_t first, size_t count,
                                      rbk_error *err);
RBK_CHECKED bool rbk_run_load(rbk_run *run, rbk_store *store, uint64_t first, size_t count,
                              rbk_error *err);

#endif
