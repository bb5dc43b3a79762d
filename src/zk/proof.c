#include "zk/proof.h"

#include <string.h>

#include "base/memory.h"
#include "curve/commit.h"

typedef enum {
    PUBLIC, /* factor * G */
    SENT,   /* the point in slot x */
    SUM,    /* node x + factor * node y */
} node_kind;

struct rbk_hidden_node {
    node_kind kind;
    size_t x, y;
    rbk_scalar factor;
    rbk_scalar value, blinder; /* the prover's */
    rbk_scalar multiple;       /* the verifier's, in the equations not yet passed to the batch */
};

static const rbk_hidden ZERO = {0};

static rbk_hidden add_node(rbk_proof *p, rbk_hidden_node node) {
    if (p->node_count == p->node_room) {
        p->node_room = 2 * p->node_room + 256;
        rbk_hidden_node *larger = rbk_resize(NULL, p->node_room, sizeof *larger);
        if (p->nodes != NULL) {
            memcpy(larger, p->nodes, p->node_count * sizeof *larger);
        }
        rbk_free_secret(p->nodes, p->node_count, sizeof *larger);
        p->nodes = larger;
    }
    p->nodes[p->node_count] = node;
    return (rbk_hidden){p->node_count++};
}

void rbk_prover_start(rbk_proof *p, rbk_buffer *out, const char *kind,
                      const uint8_t round_id32[32]) {
    *p = (rbk_proof){0};
    rbk_transcript_write(&p->transcript, out, kind, round_id32);
    rbk_public(p, RBK_SCALAR_ZERO);
}

void rbk_verifier_start(rbk_proof *p, rbk_batch *batch, int check, rbk_span bytes, const char *kind,
                        const uint8_t round_id32[32]) {
    *p = (rbk_proof){.batch = batch, .check = check};
    rbk_transcript_read(&p->transcript, bytes, kind, round_id32);
    rbk_public(p, RBK_SCALAR_ZERO);
}

/* A node is made of earlier ones, so one pass backwards brings every multiple to a point. */
static void pass_multiples_on(rbk_proof *p) {
    for (size_t i = p->node_count; i-- > 0;) {
        rbk_hidden_node *node = &p->nodes[i];
        rbk_scalar multiple = node->multiple;
        node->multiple = RBK_SCALAR_ZERO;
        if (rbk_scalar_is_zero(&multiple)) {
            continue;
        }
        if (node->kind == PUBLIC) {
            rbk_batch_add_g(p->batch, rbk_scalar_mul(multiple, node->factor));
        } else if (node->kind == SENT) {
            rbk_batch_add(p->batch, node->x, multiple);
        } else {
            rbk_hidden_weigh(p, (rbk_hidden){node->x}, multiple);
            rbk_hidden_weigh(p, (rbk_hidden){node->y}, rbk_scalar_mul(multiple, node->factor));
        }
    }
}

void rbk_proof_check(rbk_proof *p, int check) {
    if (!rbk_proving(p)) {
        pass_multiples_on(p);
        rbk_batch_end(p->batch, p->check);
        p->check = check;
    }
}

void rbk_proof_end(rbk_proof *p, int form_check) {
    RBK_REQUIRE(p->claim_count == 0);
    if (!rbk_proving(p) && !rbk_transcript_finish(&p->transcript)) {
        rbk_batch_reject(p->batch, form_check);
    }
    rbk_proof_check(p, form_check);
    rbk_free_secret(p->nodes, p->node_count, sizeof *p->nodes);
    *p = (rbk_proof){0};
}

rbk_scalar rbk_challenge(rbk_proof *p) {
    return rbk_transcript_challenge(&p->transcript);
}

rbk_form rbk_challenge_point(rbk_proof *p, unsigned variables) {
    rbk_form point = {0};
    while (point.variables < variables) {
        rbk_form_push_eq(&point, rbk_challenge(p));
    }
    return point;
}

rbk_scalar rbk_reveal(rbk_proof *p, rbk_scalar value) {
    rbk_transcript_scalar(&p->transcript, &value);
    return value;
}

size_t rbk_send_point(rbk_proof *p, const rbk_point *point) {
    rbk_packed packed;
    if (rbk_proving(p)) {
        rbk_points_pack(&packed, point, 1);
    }
    rbk_transcript_points(&p->transcript, &packed, 1);
    return rbk_proving(p) ? 0 : rbk_batch_points(p->batch, &packed, 1);
}

size_t rbk_send_commitment(rbk_proof *p, rbk_scalar value, rbk_scalar blinder) {
    rbk_point point = {0};
    if (rbk_proving(p)) {
        rbk_commit_scalar_var(&point, value, blinder);
    }
    return rbk_send_point(p, &point);
}

rbk_scalar rbk_nonce(const rbk_proof *p) {
    rbk_scalar nonce = RBK_SCALAR_ZERO;
    if (rbk_proving(p)) {
        rbk_scalars_random(&nonce, 1);
    }
    return nonce;
}

static rbk_hidden add_sent(rbk_proof *p, size_t slot, rbk_scalar value, rbk_scalar blinder) {
    return add_node(p, rbk_proving(p)
                           ? (rbk_hidden_node){.kind = SENT, .value = value, .blinder = blinder}
                           : (rbk_hidden_node){.kind = SENT, .x = slot});
}

rbk_hidden rbk_hide(rbk_proof *p, rbk_scalar value) {
    rbk_scalar blinder = rbk_nonce(p);
    return add_sent(p, rbk_send_commitment(p, value, blinder), value, blinder);
}

rbk_hidden rbk_adopt(rbk_proof *p, const rbk_packed *point, rbk_scalar value, rbk_scalar blinder) {
    size_t slot = rbk_proving(p) ? 0 : rbk_batch_shared_points(p->batch, point, 1);
    return add_sent(p, slot, value, blinder);
}

rbk_hidden rbk_public(rbk_proof *p, rbk_scalar value) {
    return add_node(p, (rbk_hidden_node){.kind = PUBLIC,
                                         .factor = value,
                                         .value = rbk_proving(p) ? value : RBK_SCALAR_ZERO});
}

rbk_hidden rbk_hidden_add(rbk_proof *p, rbk_hidden x, rbk_scalar factor, rbk_hidden y) {
    rbk_hidden_node sum = {.kind = SUM, .x = x.node, .y = y.node, .factor = factor};
    if (rbk_proving(p)) {
        sum.value = rbk_scalar_mul_add(factor, rbk_hidden_value(p, y), rbk_hidden_value(p, x));
        sum.blinder =
            rbk_scalar_mul_add(factor, rbk_hidden_blinder(p, y), rbk_hidden_blinder(p, x));
    }
    return add_node(p, sum);
}

rbk_hidden rbk_hidden_sub(rbk_proof *p, rbk_hidden x, rbk_hidden y) {
    return rbk_hidden_add(p, x, rbk_scalar_of(-1), y);
}

rbk_hidden rbk_hidden_scale(rbk_proof *p, rbk_scalar factor, rbk_hidden x) {
    return rbk_hidden_add(p, ZERO, factor, x);
}

rbk_hidden rbk_hidden_all(rbk_proof *p, rbk_scalar c) {
    rbk_hidden sum = ZERO;
    rbk_scalar power = c;
    for (size_t i = 0, count = p->node_count; i < count; i++) {
        if (p->nodes[i].kind == SENT) {
            sum = rbk_hidden_add(p, sum, power, (rbk_hidden){i});
            power = rbk_scalar_mul(power, c);
        }
    }
    return sum;
}

rbk_scalar rbk_hidden_value(const rbk_proof *p, rbk_hidden x) {
    return p->nodes[x.node].value;
}

rbk_scalar rbk_hidden_blinder(const rbk_proof *p, rbk_hidden x) {
    return p->nodes[x.node].blinder;
}

void rbk_hidden_weigh(rbk_proof *p, rbk_hidden x, rbk_scalar multiple) {
    p->nodes[x.node].multiple = rbk_scalar_add(p->nodes[x.node].multiple, multiple);
}
