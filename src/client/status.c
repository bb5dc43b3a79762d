#include "client/session.h"
#include "client/view.h"

bool rbk_client_status(rbk_client *client, char **json, const char *task, rbk_error *err) {
    const rbk_ledger *ledger = rbk_client_sync(client, task, err);
    const rbk_task_state *state =
        ledger != NULL && task != NULL ? rbk_ledger_task(ledger, task, err) : NULL;
    json_t *view = state != NULL                    ? rbk_view_task(state)
                   : ledger != NULL && task == NULL ? rbk_view_tasks(ledger)
                                                    : NULL;
    if (json != NULL) {
        *json = view != NULL ? json_dumps(view, JSON_COMPACT) : NULL;
    }
    json_decref(view);
    return view != NULL;
}
