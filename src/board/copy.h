/* Copies a ledger, and the files that its rounds need, from one store to another. */
#ifndef RBK_BOARD_COPY_H
#define RBK_BOARD_COPY_H

#include "board/node.h"

/* Neither board is running in this process, though another may be serving `from`. What `to` holds
 * must be the start of the same ledger, so an interrupted copy can be taken up again. Leaves `from`
 * loaded with what was copied. */
RBK_CHECKED bool rbk_copy_store(rbk_board *to, rbk_board *from, rbk_error *err);

/* Whether what `to` holds is the start of that ledger. It loads `from`, and writes nothing. */
RBK_CHECKED bool rbk_copy_fits(rbk_board *to, rbk_board *from, rbk_error *err);

/* Logs each round of a loaded board whose files its store lacks. */
RBK_CHECKED bool rbk_report_missing_files(rbk_board *board, rbk_error *err);

#endif
