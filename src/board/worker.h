/* The board's background thread. It proves the finalized rounds whose aggregator key the board
 * holds, and erases the sealed openings of rounds that have ended. */
#ifndef RBK_BOARD_WORKER_H
#define RBK_BOARD_WORKER_H

#include <stdbool.h>
#include <stdint.h>

/* The stages that the worker reports around the aggregator's own. */
#define RBK_STAGE_LOADING "loading the submissions"
#define RBK_STAGE_RECORDING "verifying and recording the result"

/* The context is the board. */
void *rbk_worker_run(void *context);
bool rbk_round_has_ended(void *context, uint64_t opened);

#endif
