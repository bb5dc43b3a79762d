/* What is inside a running board, for the files that make it up. */
#ifndef RBK_BOARD_NODE_H
#define RBK_BOARD_NODE_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "board/board.h"
#include "ledger/checkpoint.h"
#include "ledger/ledger.h"

/* The ledger as far as it is durable and signed. */
typedef struct {
    rbk_ledger ledger;
    rbk_tree tree;          /* may be a few entries ahead */
    rbk_buffer body_hashes; /* 32 bytes for each entry */
    rbk_buffer tags;        /* 33 bytes for each, which are zeros unless it is a submission */
    rbk_buffer checkpoint;
} rbk_published;

/* What has happened since the board started. */
typedef struct {
    atomic_uint_least64_t answers[6]; /* by the first digit of their status */
    atomic_uint_least64_t failed_commits, proofs, failed_proofs, proving_milliseconds;
} rbk_counters;

typedef struct rbk_proposal rbk_proposal;

struct rbk_board {
    rbk_board_options options;
    char *dir;
    char *drafts; /* where uploads wait; a name inside it */
    char url[300];
    int dir_lock;
    rbk_store *store;
    rbk_note_signer signer;
    bool aggregates;
    uint8_t aggregator_secret[32];
    rbk_packed aggregator;

    /* The lock guards all in this group. It is never held while the disk or a proof is awaited. */
    pthread_mutex_t lock;
    rbk_published published;
    rbk_proposal *queue, **queue_end;
    rbk_error halted;        /* why writing has stopped, unless its status is RBK_OK */
    pthread_cond_t proposed; /* wakes the sequencer */
    pthread_cond_t decided;  /* wakes those who proposed */
    pthread_cond_t advanced; /* wakes the worker */
    bool worker_due;

    rbk_ledger ahead; /* the sequencer's own: it has the entries that are being committed */
    atomic_bool stopping;
    rbk_counters counters;
    sem_t checkers; /* places for checking a submission's proofs */
    pthread_t threads[2];
    size_t thread_count;
    void *http;
    rbk_buffer tls_certificate, tls_key;
};

uint64_t rbk_board_now(const rbk_board *board);
void rbk_board_log(const rbk_board *board, const char *format, ...) RBK_PRINTF(2, 3);

/* Waits with the lock held, for at most that long. */
void rbk_board_wait(rbk_board *board, pthread_cond_t *condition, uint64_t milliseconds);

/* Reads and checks the stored ledger. The caller frees it either way. */
RBK_CHECKED bool rbk_board_load(const rbk_board *board, rbk_published *out, rbk_error *err);
void rbk_published_free(rbk_published *published);

RBK_CHECKED bool rbk_board_read_entry(const rbk_board *board, rbk_entry *entry, uint64_t index,
                                      rbk_error *err);

RBK_CHECKED bool rbk_board_read_tag(const rbk_board *board, rbk_packed *tag, uint64_t index,
                                    rbk_error *err);

/* Signs a tree, and keeps the checkpoint outside the database before anyone sees it. */
RBK_CHECKED bool rbk_board_sign(const rbk_board *board, rbk_buffer *checkpoint,
                                const rbk_tree *tree, rbk_error *err);

/* With the lock held: the entry that has this body, among a round's submissions and result or, for
 * NULL, among all. */
bool rbk_board_find_body(const rbk_board *board, uint64_t *index, const rbk_round_state *round,
                         const uint8_t hash32[32]);

#endif
