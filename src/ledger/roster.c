#include "ledger/roster.h"

#include <string.h>

#include "base/codec.h"

static int by_bytes(const void *left, const void *right) {
    return memcmp(left, right, sizeof(rbk_packed));
}

static rbk_packed *sorted_keys(const rbk_roster_change *change) {
    rbk_packed *keys = rbk_alloc(change->count, sizeof *keys);
    memcpy(keys, change->keys, change->count * sizeof *keys);
    qsort(keys, change->count, sizeof *keys, by_bytes);
    return keys;
}

/* The member's key among the sorted ones, if it is a member today. */
static const rbk_packed *find_current(const rbk_membership *member, const rbk_packed *sorted,
                                      size_t count) {
    return member->last == UINT32_MAX
               ? bsearch(&member->key, sorted, count, sizeof *sorted, by_bytes)
               : NULL;
}

static bool refuse_key(const rbk_task_state *task, const rbk_packed *key, const char *code,
                       const char *problem, rbk_error *err) {
    char text[2 * sizeof *key + 1];
    rbk_hex_encode(text, key->bytes, sizeof *key);
    return rbk_fail(err, RBK_REFUSED, code, "key %s %s \"%s\"; nothing was changed", text, problem,
                    task->name);
}

bool rbk_roster_check(const rbk_task_state *task, const rbk_roster_change *change, rbk_error *err) {
    rbk_packed *keys = sorted_keys(change);
    bool *present = rbk_alloc(change->count, sizeof *present);
    for (size_t i = 0; i < task->membership_count; i++) {
        const rbk_packed *found = find_current(&task->memberships[i], keys, change->count);
        if (found != NULL) {
            present[found - keys] = true;
        }
    }
    bool good = true;
    for (size_t i = 0; good && i < change->count; i++) {
        if (i + 1 < change->count && by_bytes(&keys[i], &keys[i + 1]) == 0) {
            good = refuse_key(task, &keys[i], "repeated_key", "is given twice for", err);
        } else if (present[i] && !change->remove) {
            good = refuse_key(task, &keys[i], "already_a_member", "is already a member of", err);
        } else if (!present[i] && change->remove) {
            good = refuse_key(task, &keys[i], "not_a_member", "is not a member of", err);
        }
    }
    free(present);
    free(keys);
    return good && (change->remove || task->member_count + change->count <= RBK_MAX_MEMBERS ||
                    rbk_fail(err, RBK_REFUSED, "roster_full", "a task has at most %d members",
                             RBK_MAX_MEMBERS));
}

void rbk_roster_apply(rbk_task_state *task, const rbk_roster_change *change) {
    if (change->remove) {
        rbk_packed *keys = sorted_keys(change);
        for (size_t i = 0; i < task->membership_count; i++) {
            if (find_current(&task->memberships[i], keys, change->count) != NULL) {
                task->memberships[i].last = task->round_count;
            }
        }
        free(keys);
        task->member_count -= change->count;
        return;
    }
    for (size_t i = 0; i < change->count; i++) {
        task->memberships =
            rbk_grow(task->memberships, task->membership_count, sizeof(rbk_membership));
        task->memberships[task->membership_count++] =
            (rbk_membership){change->keys[i], task->round_count + 1, UINT32_MAX};
    }
    task->member_count += change->count;
}

static bool covers(const rbk_membership *member, uint32_t round) {
    return member->first <= round && round <= member->last;
}

bool rbk_task_has_member(const rbk_task_state *task, uint32_t round, const rbk_packed *key) {
    for (size_t i = 0; i < task->membership_count; i++) {
        if (covers(&task->memberships[i], round) && by_bytes(&task->memberships[i].key, key) == 0) {
            return true;
        }
    }
    return false;
}

rbk_round rbk_round_terms(const rbk_task_state *task, const rbk_round_state *round) {
    RBK_REQUIRE(task->followed);
    rbk_round terms = {.policy = task->terms.policy,
                       .dim = task->terms.layout.dim,
                       .aggregator = task->terms.aggregator,
                       .roster_count = round->roster_count};
    memcpy(terms.id, round->opened.hash, sizeof terms.id);
    return terms;
}

rbk_round *rbk_round_new(const rbk_task_state *task, const rbk_round_state *round) {
    rbk_round *made = rbk_alloc(1, sizeof *made + round->roster_count * sizeof(rbk_packed));
    rbk_packed *next = (rbk_packed *)(made + 1);
    *made = rbk_round_terms(task, round);
    made->roster = next;
    for (size_t i = 0; i < task->membership_count; i++) {
        if (covers(&task->memberships[i], round->number)) {
            *next++ = task->memberships[i].key;
        }
    }
    return made;
}
