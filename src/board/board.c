/* Starting and stopping a board. */
#include "board/node.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/crypto.h"
#include "base/parallel.h"
#include "base/text.h"
#include "board/sequencer.h"
#include "board/server.h"
#include "board/worker.h"
#include "client/clock.h"
#include "client/keyfile.h"
#include "store/sqlite.h"

uint64_t rbk_board_now(const rbk_board *board) {
    return board->options.clock != NULL ? board->options.clock(board->options.context)
                                        : rbk_wall_milliseconds();
}

void rbk_board_log(const rbk_board *board, const char *format, ...) {
    char line[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(line, sizeof line, format, args);
    va_end(args);
    rbk_make_printable(line);
    if (board->options.log != NULL) {
        board->options.log(board->options.context, line);
    }
}

void rbk_board_wait(rbk_board *board, pthread_cond_t *condition, uint64_t milliseconds) {
    uint64_t end = rbk_steady_milliseconds() + milliseconds;
    struct timespec until = {(time_t)(end / 1000), (long)(end % 1000) * 1000000};
    pthread_cond_timedwait(condition, &board->lock, &until);
}

static bool take_folder(rbk_board *board, rbk_error *err) {
    char *key = rbk_path_join(board->dir, RBK_BOARD_KEY_FILE);
    bool is_board = access(key, F_OK) == 0 || errno != ENOENT;
    free(key);
    if (!is_board) {
        return rbk_fail(err, RBK_BAD_INPUT, "not_a_board",
                        "%s is not a board's folder; `roundbook init %s` makes one", board->dir,
                        board->dir);
    }
    board->dir_lock = open(board->dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (board->dir_lock < 0 || flock(board->dir_lock, LOCK_EX | LOCK_NB) != 0) {
        return errno == EWOULDBLOCK ? rbk_fail(err, RBK_BAD_INPUT, "board_in_use",
                                               "another process is serving %s", board->dir)
                                    : rbk_file_fail(err, "lock", board->dir);
    }
    char *folder = rbk_path_join(board->dir, "incoming");
    board->drafts = rbk_path_join(folder, "draft");
    bool ready = rbk_folder_make(folder, 0700, err) && rbk_folder_empty(folder, err);
    free(folder);
    return ready;
}

static bool read_keys(rbk_board *board, rbk_error *err) {
    const rbk_note_key *named = &board->published.ledger.genesis.board;
    char *own = rbk_path_join(board->dir, RBK_BOARD_KEY_FILE);
    char *aggregator = rbk_path_join(board->dir, RBK_AGGREGATOR_KEY_FILE);
    uint8_t seed[32];
    board->aggregates = access(aggregator, F_OK) == 0;
    bool good = rbk_keyfile_read_private(seed, own, RBK_KEYFILE_ED25519, err) &&
                rbk_note_signer_make(&board->signer, named->name, RBK_KEY_LOG, seed, err) &&
                (rbk_note_key_equal(&board->signer.key, named) ||
                 rbk_fail(err, RBK_BAD_INPUT, "bad_key",
                          "%s is not the key of the ledger beside it", own)) &&
                (!board->aggregates ||
                 (rbk_keyfile_read_private(board->aggregator_secret, aggregator,
                                           RBK_KEYFILE_SECP256K1, err) &&
                  rbk_secret_public(board->aggregator.bytes, board->aggregator_secret)));
    rbk_wipe(seed, sizeof seed);
    free(own);
    free(aggregator);
    return good;
}

/* A database that lacks what the board has signed would make it sign a second history. */
static bool check_last_signed(const rbk_board *board, rbk_error *err) {
    const rbk_tree *tree = &board->published.tree;
    char *path = rbk_path_join(board->dir, RBK_LAST_CHECKPOINT_FILE);
    rbk_buffer file = {0};
    rbk_checkpoint last;
    uint8_t root[32];
    bool good = tree->size == 1 && access(path, F_OK) != 0;
    if (!good && rbk_file_read(&file, path, RBK_MAX_NOTE_SIZE, err) &&
        rbk_checkpoint_open(&last, &board->signer.key, rbk_buffer_span(&file), err)) {
        rbk_tree_root(tree, root, rbk_min(last.size, tree->size));
        good = memcmp(root, last.root, sizeof root) == 0 ||
               rbk_fail(err, RBK_REFUSED, "stale_database",
                        "the database, with %" PRIu64 " entries, lacks the %" PRIu64
                        " that the board has signed; restore the latest copy",
                        tree->size, last.size);
    }
    if (!good) {
        rbk_error_prefix(err, "refusing to sign without a match for %s", path);
    }
    rbk_buffer_free(&file);
    free(path);
    return good;
}

static bool start_thread(rbk_board *board, void *(*run)(void *board), rbk_error *err) {
    if (pthread_create(&board->threads[board->thread_count], NULL, run, board) != 0) {
        return rbk_fail(err, RBK_SYSTEM, "no_thread", "the system refuses to start a thread");
    }
    board->thread_count++;
    return true;
}

/* Threads inherit the mask, so signals go to the caller's own. */
static bool start_threads(rbk_board *board, rbk_error *err) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = rbk_server_start(board, err) && start_thread(board, rbk_sequencer_run, err) &&
                   start_thread(board, rbk_worker_run, err);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

static rbk_board *board_new(const rbk_board_options *options) {
    rbk_board *board = rbk_alloc(1, sizeof *board);
    board->options = *options;
    board->dir = rbk_text_copy(options->dir);
    board->dir_lock = -1;
    board->store = options->store;
    board->queue_end = &board->queue;
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_mutex_init(&board->lock, NULL);
    pthread_cond_init(&board->proposed, &steady);
    pthread_cond_init(&board->decided, &steady);
    pthread_cond_init(&board->advanced, &steady);
    pthread_condattr_destroy(&steady);
    sem_init(&board->checkers, 0, (unsigned)rbk_threads());
    return board;
}

rbk_board *rbk_board_start(const rbk_board_options *options, rbk_error *err) {
    rbk_board *board = board_new(options);
    rbk_published *published = &board->published;
    bool good = take_folder(board, err);
    if (good && board->store == NULL) {
        board->store = rbk_sqlite_open(board->dir, false, err);
    }
    good = good && board->store != NULL && rbk_board_load(board, published, err) &&
           read_keys(board, err) && check_last_signed(board, err) &&
           rbk_board_sign(board, &published->checkpoint, &published->tree, err) &&
           rbk_sequencer_reset(board, err) && start_threads(board, err);
    if (!good) {
        rbk_board_stop(board);
        return NULL;
    }
    return board;
}

const char *rbk_board_url(const rbk_board *board) {
    return board->url;
}

void rbk_board_stop(rbk_board *board) {
    if (board == NULL) {
        return;
    }
    pthread_mutex_lock(&board->lock);
    board->stopping = true;
    pthread_cond_signal(&board->proposed);
    pthread_cond_signal(&board->advanced);
    pthread_mutex_unlock(&board->lock);
    while (board->thread_count > 0) {
        pthread_join(board->threads[--board->thread_count], NULL);
    }
    rbk_server_stop(board);
    rbk_store_close(board->store);
    rbk_published_free(&board->published);
    rbk_ledger_free(&board->ahead);
    if (board->dir_lock >= 0) {
        close(board->dir_lock);
    }
    sem_destroy(&board->checkers);
    pthread_cond_destroy(&board->proposed);
    pthread_cond_destroy(&board->decided);
    pthread_cond_destroy(&board->advanced);
    pthread_mutex_destroy(&board->lock);
    free(board->drafts);
    free(board->dir);
    rbk_free_secret(board, 1, sizeof *board);
}
