#include "curve/scalar.h"

#include "base/crypto.h"
#include "curve/wide.h"

static const uint64_t EXCESS[4] = RBK_SCALAR_EXCESS;

rbk_scalar rbk_scalar_of(rbk_i128 value) {
    rbk_scalar bits = {{(uint64_t)value, (uint64_t)((rbk_u128)value >> 64), 0, 0}};
    return rbk_scalar_sub(bits, (rbk_scalar){{0, 0, bits.limb[1] >> 63, 0}});
}

bool rbk_scalar_decode(rbk_scalar *out, const uint8_t bytes32[32]) {
    rbk_wide_decode(out->limb, bytes32);
    uint64_t over = rbk_wide_settle(out->limb, 0, EXCESS);
    for (int i = 0; i < 4; i++) {
        out->limb[i] &= over - 1;
    }
    return over == 0;
}

void rbk_scalar_encode(uint8_t bytes32[32], const rbk_scalar *a) {
    rbk_wide_encode(bytes32, a->limb);
}

void rbk_scalar_reduce(rbk_scalar *out, const uint8_t bytes32[32]) {
    rbk_wide_decode(out->limb, bytes32);
    rbk_wide_settle(out->limb, 0, EXCESS);
}

/* Reducing 256 random bits, and moving 0 to 1, is within 2^-127 of uniform. */
void rbk_scalars_random(rbk_scalar *out, size_t count) {
    rbk_random(out, count * sizeof *out);
    for (size_t i = 0; i < count; i++) {
        rbk_wide_settle(out[i].limb, 0, EXCESS);
        out[i].limb[0] |= rbk_scalar_is_zero(&out[i]);
    }
}

bool rbk_scalar_is_zero(const rbk_scalar *a) {
    return (a->limb[0] | a->limb[1] | a->limb[2] | a->limb[3]) == 0;
}

bool rbk_scalar_equal(const rbk_scalar *a, const rbk_scalar *b) {
    rbk_scalar difference = rbk_scalar_sub(*a, *b);
    return rbk_scalar_is_zero(&difference);
}

rbk_scalar rbk_scalar_add(rbk_scalar a, rbk_scalar b) {
    rbk_wide_settle(a.limb, rbk_wide_add(a.limb, a.limb, b.limb), EXCESS);
    return a;
}

rbk_scalar rbk_scalar_sub(rbk_scalar a, rbk_scalar b) {
    rbk_wide_sub_modulo(a.limb, a.limb, b.limb, EXCESS);
    return a;
}

rbk_scalar rbk_scalar_neg(rbk_scalar a) {
    return rbk_scalar_sub(RBK_SCALAR_ZERO, a);
}

rbk_scalar rbk_scalar_half(rbk_scalar a) {
    uint64_t odd = -(a.limb[0] & 1);
    const uint64_t order[4] = {-EXCESS[0] & odd, ~EXCESS[1] & odd, ~EXCESS[2] & odd, odd};
    uint64_t carry = rbk_wide_add(a.limb, a.limb, order);
    for (int i = 0; i < 4; i++) {
        a.limb[i] = a.limb[i] >> 1 | (i < 3 ? a.limb[i + 1] : carry) << 63;
    }
    return a;
}

/* Replaces 2^256 by the excess three times: 512 bits become 386, then 260, then 257. */
static inline rbk_scalar reduce(const uint64_t wide[8]) {
    uint64_t m[7] = {wide[0], wide[1], wide[2], wide[3], 0, 0, 0};
    m[4] = rbk_wide_add_multiple(m, wide + 4, EXCESS[0]);
    m[5] = rbk_wide_add_multiple(m + 1, wide + 4, EXCESS[1]);
    m[6] = rbk_wide_add(m + 2, m + 2, wide + 4);

    uint64_t n[5] = {m[0], m[1], m[2], m[3], 0};
    n[4] = rbk_wide_add_multiple(n, EXCESS, m[4]);
    rbk_wide_add_multiple(n + 1, EXCESS, m[5]);
    const uint64_t rest[4] = {0, EXCESS[0] & -m[6], EXCESS[1] & -m[6], m[6]};
    rbk_wide_add(n + 1, n + 1, rest);

    rbk_scalar out = {{n[0], n[1], n[2], n[3]}};
    rbk_wide_settle(out.limb, rbk_wide_add_multiple(out.limb, EXCESS, n[4]), EXCESS);
    return out;
}

rbk_scalar rbk_scalar_of_wide(const uint64_t wide[8]) {
    return reduce(wide);
}

rbk_scalar rbk_scalar_mul_add(rbk_scalar a, rbk_scalar b, rbk_scalar c) {
    uint64_t wide[8] = {c.limb[0], c.limb[1], c.limb[2], c.limb[3]};
    RBK_UNROLL
    for (int i = 0; i < 4; i++) {
        wide[i + 4] = rbk_wide_add_multiple(wide + i, a.limb, b.limb[i]);
    }
    return reduce(wide);
}

rbk_scalar rbk_scalar_mul(rbk_scalar a, rbk_scalar b) {
    return rbk_scalar_mul_add(a, b, RBK_SCALAR_ZERO);
}

/* a^(q - 2), four bits at a time. */
rbk_scalar rbk_scalar_invert_var(rbk_scalar a) {
    rbk_scalar powers[16] = {RBK_SCALAR_ONE};
    for (int i = 1; i < 16; i++) {
        powers[i] = rbk_scalar_mul(powers[i - 1], a);
    }
    rbk_scalar exponent = rbk_scalar_of(-2);
    rbk_scalar result = RBK_SCALAR_ONE;
    for (int digit = 63; digit >= 0; digit--) {
        for (int i = 0; i < 4; i++) {
            result = rbk_scalar_mul(result, result);
        }
        result = rbk_scalar_mul(result, powers[exponent.limb[digit / 16] >> (digit % 16 * 4) & 15]);
    }
    return result;
}
