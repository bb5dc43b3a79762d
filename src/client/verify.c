/* The calls that end in a verdict. */
#include "roundbook/verify.h"

#include <inttypes.h>

#include "audit/bundle.h"
#include "client/state.h"
#include "protocol/model.h"
#include "store/file.h"

static void clear(char **verdict) {
    if (verdict != NULL) {
        *verdict = NULL;
    }
}

/* Hands the verdict over, and frees it. */
static bool conclude(char **json, rbk_verdict *verdict, bool verified, rbk_error *err) {
    if (json != NULL) {
        rbk_buffer text = {0};
        rbk_verdict_json(&text, verdict);
        *json = (char *)text.data;
    }
    if (!verified && err != NULL) {
        *err = verdict->error;
    }
    rbk_verdict_free(verdict);
    return verified;
}

static rbk_auditor *begin(rbk_client *client, char **verdict, const char *task, bool fresh,
                          const rbk_key *member, rbk_error *err) {
    clear(verdict);
    client->member = member;
    return rbk_client_auditor(client, task, fresh, err);
}

static bool end(rbk_client *client, char **json, rbk_verdict *verdict, bool verified,
                rbk_error *err) {
    client->member = NULL;
    rbk_state_save(client, RBK_STATE_CHECKED, rbk_auditor_note(client->auditor));
    return conclude(json, verdict, verified, err);
}

bool rbk_client_verify(rbk_client *client, char **verdict, const char *task, uint32_t round,
                       const rbk_key *member, rbk_error *err) {
    rbk_auditor *auditor = begin(client, verdict, task, false, member, err);
    rbk_verdict found;
    return auditor != NULL && end(client, verdict, &found,
                                  round == 0 ? rbk_audit_task(auditor, &found, task)
                                             : rbk_audit_round(auditor, &found, NULL, task, round),
                                  err);
}

bool rbk_client_audit(rbk_client *client, char **verdict, rbk_error *err) {
    rbk_auditor *auditor = begin(client, verdict, NULL, true, NULL, err);
    rbk_verdict found;
    return auditor != NULL && end(client, verdict, &found, rbk_audit_ledger(auditor, &found), err);
}

bool rbk_client_export(rbk_client *client, char **verdict, const char *task, uint32_t round,
                       const char *path, const rbk_key *member, rbk_error *err) {
    rbk_auditor *auditor = begin(client, verdict, task, true, member, err);
    rbk_verdict found;
    rbk_buffer bundle = {0};
    bool good = auditor != NULL && rbk_file_can_write(path, err) &&
                end(client, verdict, &found,
                    rbk_bundle_export(auditor, &found, &bundle, task, round), err) &&
                rbk_file_write(path, rbk_buffer_span(&bundle), 0666, RBK_FILE_REPLACE, err);
    rbk_buffer_free(&bundle);
    return good;
}

bool rbk_client_verify_bundle(rbk_client *client, char **verdict, const char *path,
                              rbk_error *err) {
    clear(verdict);
    rbk_buffer file = {0};
    rbk_verdict found;
    bool good = rbk_file_read(&file, path, (size_t)16 << 30, err) &&
                conclude(verdict, &found,
                         rbk_bundle_verify(client->trust, &found, rbk_buffer_span(&file),
                                           &client->progress),
                         err);
    rbk_buffer_free(&file);
    return good;
}

bool rbk_client_verify_receipt(rbk_client *client, char **verdict, const char *path,
                               rbk_error *err) {
    clear(verdict);
    rbk_buffer file = {0};
    rbk_verdict found;
    bool good =
        rbk_file_read(&file, path, 4 * (size_t)RBK_MAX_RECEIPT_SIZE, err) &&
        conclude(verdict, &found,
                 rbk_audit_receipt(client->trust, &found, NULL, rbk_buffer_span(&file), false),
                 err);
    rbk_buffer_free(&file);
    return good;
}

static bool has_ended(const rbk_task_state *task, uint32_t round) {
    const rbk_round_state *state = rbk_task_round(task, round, NULL);
    return round == 0 || (state != NULL && state->phase >= RBK_ROUND_COMPLETE);
}

static rbk_tensors *tensors_of(const rbk_verified_model *model, const rbk_task_state *task,
                               uint32_t round, rbk_error *err) {
    if (!model->outcome.has_model) {
        rbk_error_set(err, RBK_NOTHING, "no_model",
                      "round %" PRIu32 " of \"%s\" verified, and has no model: fewer than %" PRIu32
                      " updates were selected",
                      round, task->name, task->terms.policy.min_selected);
        return NULL;
    }
    if (model->bytes.len == 0) {
        rbk_error_set(err, RBK_REFUSED, "members_only",
                      "the models of \"%s\" are for its members, and the board gave none; give a "
                      "member's key with --key",
                      task->name);
        return NULL;
    }
    double *values = rbk_try_alloc(model->round->dim, sizeof *values, err);
    rbk_tensors *tensors = NULL;
    if (values != NULL) {
        rbk_model_values(values, model->round, model->bytes, model->outcome.exponent);
        tensors = rbk_tensors_of_vector(&task->terms.layout, values, err);
    }
    free(values);
    return tensors;
}

rbk_tensors *rbk_client_model(rbk_client *client, char **verdict, const char *task, uint32_t round,
                              uint64_t wait_milliseconds, const rbk_key *member, rbk_error *err) {
    clear(verdict);
    if (wait_milliseconds > 0 && rbk_client_await(client, task, round, has_ended, wait_milliseconds,
                                                  "waiting for the round's result", err) == NULL) {
        return NULL;
    }
    rbk_auditor *auditor = begin(client, verdict, task, false, member, err);
    rbk_verdict found;
    rbk_verified_model model = {0};
    rbk_tensors *tensors = NULL;
    if (auditor != NULL &&
        end(client, verdict, &found, rbk_audit_round(auditor, &found, &model, task, round), err)) {
        tensors = tensors_of(&model, rbk_ledger_task(rbk_auditor_ledger(auditor), task, NULL),
                             round, err);
    }
    rbk_verified_model_free(&model);
    return tensors;
}
