/* Asks the C2SP tlog-witness servers of the board's trust file for cosignatures. Each has a thread,
 * so one that is dead holds up nothing. */
#ifndef RBK_BOARD_WITNESSES_H
#define RBK_BOARD_WITNESSES_H

#include "board/node.h"

/* Reads the folder's trust file, if it has one. */
RBK_CHECKED bool rbk_witnesses_read(rbk_board *board, rbk_error *err);

RBK_CHECKED bool rbk_witnesses_start(rbk_board *board, rbk_error *err);

#endif
