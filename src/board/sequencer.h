/* The one thread that gives entries their order, their time and their place on disk. */
#ifndef RBK_BOARD_SEQUENCER_H
#define RBK_BOARD_SEQUENCER_H

#include "board/node.h"

/* The context is the board. */
void *rbk_sequencer_run(void *context);

/* Publishes what other nodes have added by now, so that no node is ever seen behind another. */
RBK_CHECKED bool rbk_sequencer_refresh(rbk_board *board, rbk_error *err);

/* Stops all writing, and says so before the cause. Returns false. */
bool rbk_sequencer_halt(rbk_board *board, rbk_error *cause);

/* Succeeds once the entry is durable and a published checkpoint covers it. Proofs in the body are
 * the caller's to have checked. */
RBK_CHECKED bool rbk_sequence(rbk_board *board, uint64_t *index, rbk_entry_kind kind,
                              const char *task, uint32_t round, rbk_span body, rbk_error *err);

#endif
