/* All that was proposed during one commit goes into the next, with the finalize entries that are
 * due. A crash may come after any step:
 *
 *   1. check and order     nothing is stored, and nobody has an answer
 *   2. commit              stored and unsigned. The next start signs it, and a retry finds it
 *   3. sign and keep       the same checkpoint is made again
 *   4. publish and answer
 */
#include "board/sequencer.h"

#include <inttypes.h>
#include <string.h>

#include "protocol/submission.h"

enum {
    LONGEST_SLEEP = 500, /* so that a step of the clock is noticed */
    AFTER_FAILURE = 1000,
};

struct rbk_proposal {
    rbk_entry_kind kind;
    const char *task;
    uint32_t round;
    rbk_span body;
    rbk_proposal *next;

    bool decided;
    uint64_t index;
    rbk_error error; /* of status RBK_OK if it was recorded */
};

typedef struct {
    rbk_entry entry;
    rbk_span body;
    rbk_buffer record;
} ordered;

typedef struct {
    ordered *items;
    size_t count;
    size_t read_back;
} batch;

bool rbk_sequencer_reset(rbk_board *board, rbk_error *err) {
    rbk_published loaded;
    bool good =
        rbk_board_load(board, &loaded, err) &&
        (loaded.ledger.size == board->published.ledger.size ||
         rbk_fail(err, RBK_SYSTEM, "store_changed", "something else has written to the ledger"));
    rbk_ledger before = board->ahead;
    board->ahead = loaded.ledger;
    loaded.ledger = before;
    rbk_published_free(&loaded);
    return good;
}

bool rbk_sequence(rbk_board *board, uint64_t *index, rbk_entry_kind kind, const char *task,
                  uint32_t round, rbk_span body, rbk_error *err) {
    rbk_proposal proposal = {.kind = kind, .task = task, .round = round, .body = body};
    pthread_mutex_lock(&board->lock);
    if (board->stopping) {
        rbk_error_set(&proposal.error, RBK_SYSTEM, "stopping", "the board is shutting down");
    } else {
        *board->queue_end = &proposal;
        board->queue_end = &proposal.next;
        pthread_cond_signal(&board->proposed);
        while (!proposal.decided) {
            pthread_cond_wait(&board->decided, &board->lock);
        }
    }
    pthread_mutex_unlock(&board->lock);
    *index = proposal.index;
    return proposal.error.status == RBK_OK ||
           rbk_fail(err, proposal.error.status, proposal.error.code, "%s", proposal.error.message);
}

static void order(rbk_board *board, batch *next, rbk_proposal *proposal, uint64_t now) {
    ordered item = {.body = proposal->body};
    if (rbk_ledger_propose(&board->ahead, &item.entry, proposal->kind, proposal->task,
                           proposal->round, proposal->body, now, &proposal->error)) {
        rbk_ledger_apply(&board->ahead, &item.entry, &item.body);
        rbk_entry_write(&item.record, &item.entry);
        proposal->index = item.entry.index;
        proposal->error = (rbk_error){0};
        next->items = rbk_grow(next->items, next->count, sizeof item);
        next->items[next->count++] = item;
    }
}

/* Returns how long until the next deadline. */
static uint64_t finalize_due(rbk_board *board, batch *next, uint64_t now) {
    uint64_t sleep = LONGEST_SLEEP;
    now = rbk_max(now, board->ahead.last.time);
    for (size_t i = 0; i < board->ahead.task_count; i++) {
        const rbk_task_state *task = board->ahead.tasks[i];
        const rbk_round_state *round = rbk_task_latest(task);
        if (round != NULL && rbk_round_due(round, now)) {
            order(board, next,
                  &(rbk_proposal){
                      .kind = RBK_ENTRY_FINALIZE, .task = task->name, .round = round->number},
                  now);
        } else if (round != NULL && round->phase == RBK_ROUND_OPEN) {
            sleep = rbk_min(sleep, round->deadline - now);
        }
    }
    return sleep;
}

static bool compare_stored(void *context, rbk_span record, rbk_error *err) {
    batch *next = context;
    const rbk_buffer *written = &next->items[next->read_back++].record;
    return (record.len == written->len && memcmp(record.data, written->data, record.len) == 0) ||
           rbk_fail(err, RBK_SYSTEM, "store_damaged",
                    "an entry reads back other than it was written");
}

static void log_entry(const rbk_board *board, const rbk_entry *entry) {
    if (entry->round == 0) {
        rbk_board_log(board, "entry %" PRIu64 ": %s, task %s", entry->index,
                      rbk_entry_kind_name(entry->kind), entry->task);
    } else {
        rbk_board_log(board, "entry %" PRIu64 ": %s, task %s, round %" PRIu32, entry->index,
                      rbk_entry_kind_name(entry->kind), entry->task, entry->round);
    }
}

static bool sign_and_publish(rbk_board *board, batch *next, rbk_error *err) {
    rbk_published *published = &board->published;
    if (!board->store->ops->read_records(board->store, published->ledger.size, next->count,
                                         compare_stored, next, err)) {
        return false;
    }
    pthread_mutex_lock(&board->lock);
    for (size_t i = 0; i < next->count; i++) {
        rbk_tree_append(&published->tree, rbk_entry_mark(&next->items[i].entry).hash);
    }
    pthread_mutex_unlock(&board->lock);
    rbk_buffer checkpoint = {0};
    if (!rbk_board_sign(board, &checkpoint, &published->tree, err)) {
        rbk_buffer_free(&checkpoint);
        return false;
    }
    for (size_t i = 0; i < next->count; i++) {
        log_entry(board, &next->items[i].entry);
    }
    pthread_mutex_lock(&board->lock);
    for (const ordered *item = next->items; item < next->items + next->count; item++) {
        rbk_ledger_apply(&published->ledger, &item->entry, &item->body);
        rbk_put(&published->body_hashes, item->entry.body_hash, sizeof item->entry.body_hash);
        rbk_put(&published->tags,
                item->entry.kind == RBK_ENTRY_SUBMISSION ? item->body.data + RBK_TAG_OFFSET
                                                         : (const uint8_t[sizeof(rbk_packed)]){0},
                sizeof(rbk_packed));
        board->worker_due |= item->entry.kind >= RBK_ENTRY_FINALIZE;
    }
    rbk_buffer_free(&published->checkpoint);
    published->checkpoint = checkpoint;
    pthread_cond_signal(&board->advanced);
    pthread_mutex_unlock(&board->lock);
    return true;
}

/* Only a failure that surely stored nothing lets the board go on writing. */
static bool commit(rbk_board *board, batch *next, rbk_error *err) {
    rbk_stored_entry *stored = rbk_alloc(next->count, sizeof *stored);
    for (size_t i = 0; i < next->count; i++) {
        stored[i] =
            (rbk_stored_entry){rbk_buffer_span(&next->items[i].record), next->items[i].body};
    }
    rbk_error_set(err, RBK_SYSTEM, "store_changed", "something else has written to the ledger");
    rbk_append outcome = board->store->ops->append(board->store, board->published.ledger.size,
                                                   stored, next->count, err);
    free(stored);
    if (outcome == RBK_APPENDED && sign_and_publish(board, next, err)) {
        return true;
    }
    err->status = RBK_SYSTEM;
    if (outcome != RBK_APPEND_FAILED || !rbk_sequencer_reset(board, NULL)) {
        rbk_error_prefix(err, "the board has stopped writing until it is restarted");
        pthread_mutex_lock(&board->lock);
        board->halted = *err;
        pthread_mutex_unlock(&board->lock);
    }
    board->counters.failed_commits++;
    rbk_board_log(board, "error: %s", err->message);
    return false;
}

/* Returns how long to sleep. A refusal may rest on an entry of the same batch, so if the batch
 * fails, all its proposals fail alike. */
static uint64_t decide(rbk_board *board, rbk_proposal *proposals) {
    batch next = {0};
    rbk_error failure = board->halted;
    uint64_t sleep = AFTER_FAILURE;
    if (failure.status == RBK_OK) {
        uint64_t now = rbk_board_now(board);
        for (rbk_proposal *proposal = proposals; proposal != NULL; proposal = proposal->next) {
            order(board, &next, proposal, now);
        }
        sleep = finalize_due(board, &next, now);
    }
    if (next.count > 0) {
        bool committed = commit(board, &next, &failure);
        failure.status = committed ? RBK_OK : failure.status;
        sleep = committed ? 0 : AFTER_FAILURE;
    }
    for (rbk_proposal *proposal = proposals; failure.status != RBK_OK && proposal != NULL;
         proposal = proposal->next) {
        proposal->error = failure;
    }
    for (size_t i = 0; i < next.count; i++) {
        rbk_buffer_free(&next.items[i].record);
    }
    free(next.items);
    return sleep;
}

void *rbk_sequencer_run(void *context) {
    rbk_board *board = context;
    pthread_mutex_lock(&board->lock);
    while (!board->stopping || board->queue != NULL) {
        rbk_proposal *proposals = board->queue;
        board->queue = NULL;
        board->queue_end = &board->queue;
        pthread_mutex_unlock(&board->lock);
        uint64_t sleep = decide(board, proposals);
        pthread_mutex_lock(&board->lock);
        for (; proposals != NULL; proposals = proposals->next) {
            proposals->decided = true;
        }
        pthread_cond_broadcast(&board->decided);
        if (board->queue == NULL && !board->stopping && sleep > 0) {
            rbk_board_wait(board, &board->proposed, sleep);
        }
    }
    pthread_mutex_unlock(&board->lock);
    return NULL;
}
