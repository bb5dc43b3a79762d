/* What a node's server starts from: its socket and its TLS files. */
#ifndef RBK_BOARD_LISTENER_H
#define RBK_BOARD_LISTENER_H

#include "board/node.h"

/* Sets the node's URL, certificate and key. Gives the socket, or -1. */
RBK_CHECKED int rbk_board_listen(rbk_board *board, rbk_error *err);

#endif
