/* Who is on a task's roster, in which rounds. */
#ifndef RBK_LEDGER_ROSTER_H
#define RBK_LEDGER_ROSTER_H

#include "ledger/ledger.h"

/* Every key must change the roster: one to admit is not on it, and one to remove is. */
RBK_CHECKED bool rbk_roster_check(const rbk_task_state *task, const rbk_roster_change *change,
                                  rbk_error *err);

/* From the next round on. */
void rbk_roster_apply(rbk_task_state *task, const rbk_roster_change *change);

#endif
