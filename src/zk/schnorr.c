#include "zk/schnorr.h"

static rbk_scalar respond(rbk_proof *p, rbk_scalar nonce, rbk_scalar c, rbk_scalar secret) {
    return rbk_reveal(p, rbk_scalar_mul_add(c, secret, nonce));
}

/* The verifier's equation  A + c * X = on_base * base + on_h * H. */
static void require(rbk_proof *p, size_t a, rbk_scalar c, rbk_hidden x, rbk_scalar on_base,
                    rbk_hidden base, rbk_scalar on_h) {
    if (rbk_proving(p)) {
        return;
    }
    rbk_scalar weight = rbk_batch_weight(p->batch);
    rbk_scalar against = rbk_scalar_neg(weight);
    rbk_batch_add(p->batch, a, weight);
    rbk_hidden_weigh(p, x, rbk_scalar_mul(weight, c));
    rbk_hidden_weigh(p, base, rbk_scalar_mul(against, on_base));
    rbk_batch_add_h(p->batch, rbk_scalar_mul(against, on_h));
}

/* X - Y is a multiple of H. */
void rbk_prove_equal(rbk_proof *p, rbk_hidden x, rbk_hidden y) {
    rbk_hidden difference = rbk_hidden_sub(p, x, y);
    rbk_scalar b = rbk_nonce(p);
    size_t first = rbk_send_commitment(p, RBK_SCALAR_ZERO, b);
    rbk_scalar c = rbk_challenge(p);
    rbk_scalar z = respond(p, b, c, rbk_hidden_blinder(p, difference));
    require(p, first, c, difference, RBK_SCALAR_ZERO, difference, z);
}

/* One x gives both  X = xG + rH  and  Z = xY + sH. */
void rbk_prove_product(rbk_proof *p, rbk_hidden x, rbk_hidden y, rbk_hidden z) {
    rbk_scalar a = rbk_nonce(p);
    rbk_scalar b = rbk_nonce(p);
    rbk_scalar e = rbk_nonce(p);
    rbk_scalar y_blinder = rbk_hidden_blinder(p, y);
    size_t first = rbk_send_commitment(p, a, b);
    size_t second = rbk_send_commitment(p, rbk_scalar_mul(a, rbk_hidden_value(p, y)),
                                        rbk_scalar_mul_add(a, y_blinder, e));
    rbk_scalar c = rbk_challenge(p);
    rbk_scalar s =
        rbk_scalar_sub(rbk_hidden_blinder(p, z), rbk_scalar_mul(rbk_hidden_value(p, x), y_blinder));
    rbk_scalar z1 = respond(p, a, c, rbk_hidden_value(p, x));
    rbk_scalar z2 = respond(p, b, c, rbk_hidden_blinder(p, x));
    rbk_scalar z3 = respond(p, e, c, s);
    require(p, first, c, x, z1, rbk_public(p, RBK_SCALAR_ONE), z2);
    require(p, second, c, z, z1, y, z3);
}

void rbk_prove_knowledge(rbk_proof *p) {
    rbk_scalar a = rbk_nonce(p);
    rbk_scalar b = rbk_nonce(p);
    size_t first = rbk_send_commitment(p, a, b);
    rbk_hidden all = rbk_hidden_all(p, rbk_challenge(p));
    rbk_scalar z1 = respond(p, a, RBK_SCALAR_ONE, rbk_hidden_value(p, all));
    rbk_scalar z2 = respond(p, b, RBK_SCALAR_ONE, rbk_hidden_blinder(p, all));
    require(p, first, RBK_SCALAR_ONE, all, z1, rbk_public(p, RBK_SCALAR_ONE), z2);
}
