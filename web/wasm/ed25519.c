/* Ed25519 verification (RFC 8032), without the cofactor, as OpenSSL does it. Coordinates are kept
 * modulo 2p = 2^256 - 38, and brought below p only to be compared or written. */
#include "plain.h"

#include <string.h>

#include "curve/wide.h"

typedef struct {
    uint64_t limb[4];
} number;

static const number EXCESS = {{38}};
static const number P = {{UINT64_MAX - 18, UINT64_MAX, UINT64_MAX, UINT64_MAX >> 1}};
static const number ORDER = {{0x5812631a5cf5d3ed, 0x14def9dea2f79cd6, 0, UINT64_C(1) << 60}};
static const number ZERO = {{0}};
static const number ONE = {{1}};

static number add(number a, number b) {
    rbk_wide_settle(a.limb, rbk_wide_add(a.limb, a.limb, b.limb), EXCESS.limb);
    return a;
}

static number sub(number a, number b) {
    rbk_wide_sub_modulo(a.limb, a.limb, b.limb, EXCESS.limb);
    return a;
}

static number mul(number a, number b) {
    uint64_t wide[8];
    rbk_wide_mul(wide, a.limb, b.limb);
    const number top = {{38 * rbk_wide_add_multiple(wide, wide + 4, 38)}};
    rbk_wide_settle(a.limb, rbk_wide_add(a.limb, wide, top.limb), EXCESS.limb);
    return a;
}

/* Takes the modulus off once, if that leaves a natural number. */
static number below(number a, number modulus) {
    number less;
    return rbk_wide_sub(less.limb, a.limb, modulus.limb) != 0 ? a : less;
}

static bool same(number a, number b) {
    a = below(sub(a, b), P);
    return memcmp(&a, &ZERO, sizeof a) == 0;
}

static bool bit_of(const number *a, int bit) {
    return (a->limb[bit / 64] >> bit % 64 & 1) != 0;
}

/* a^(2^bits - less) */
static number power(number a, int bits, uint64_t less) {
    const number exponent = {{-less, UINT64_MAX, UINT64_MAX, UINT64_MAX}};
    number result = ONE;
    while (bits-- > 0) {
        result = mul(mul(result, result), bit_of(&exponent, bits) ? a : ONE);
    }
    return result;
}

static number divide(number a, number b) {
    return mul(a, power(b, 255, 21));
}

/* x/z and y/z, with t = xy/z. */
typedef struct {
    number x, y, z, t;
} point;

/* Complete, so it doubles too. */
static point sum(const point *p, const point *q, number d) {
    number a = mul(sub(p->y, p->x), sub(q->y, q->x));
    number b = mul(add(p->y, p->x), add(q->y, q->x));
    number c = mul(mul(p->t, q->t), add(d, d));
    number z = mul(p->z, add(q->z, q->z));
    number e = sub(b, a), f = sub(z, c), g = add(z, c), h = add(b, a);
    return (point){mul(e, f), mul(g, h), mul(f, g), mul(e, h)};
}

static bool lift(point *out, number y, bool odd, number d) {
    number square = divide(sub(mul(y, y), ONE), add(mul(d, mul(y, y)), ONE));
    number x = power(square, 252, 2);
    if (!same(mul(x, x), square)) {
        x = mul(x, power((number){{2}}, 253, 5));
    }
    x = below(x, P);
    x = bit_of(&x, 0) == odd ? x : sub(ZERO, x);
    *out = (point){x, y, ONE, mul(x, y)};
    return same(mul(x, x), square);
}

static number challenge(const uint8_t r32[32], const uint8_t public32[32], rbk_span message) {
    rbk_buffer hashed = {0};
    uint8_t hash[64];
    rbk_put(&hashed, r32, 32);
    rbk_put(&hashed, public32, 32);
    rbk_put(&hashed, message.data, message.len);
    plain_sha512(hash, rbk_buffer_span(&hashed));
    rbk_buffer_free(&hashed);
    number k = ZERO;
    for (int bit = 511; bit >= 0; bit--) {
        k = add(k, k);
        k.limb[0] |= hash[bit / 8] >> bit % 8 & 1;
        k = below(k, ORDER);
    }
    return k;
}

/* s * B - k * A must be written as R is. */
bool plain_ed25519_verify(const uint8_t signature64[64], const uint8_t public32[32],
                          rbk_span message) {
    number d = divide(sub(ZERO, (number){{121665}}), (number){{121666}});
    number s, y, unused;
    memcpy(&s, signature64 + 32, 32);
    memcpy(&y, public32, 32);
    bool odd = bit_of(&y, 255);
    y.limb[3] &= UINT64_MAX >> 1;
    point base, minus_key;
    if (rbk_wide_sub(unused.limb, s.limb, ORDER.limb) == 0 || !lift(&minus_key, y, !odd, d) ||
        !lift(&base, divide((number){{4}}, (number){{5}}), false, d)) {
        return false;
    }
    number k = challenge(signature64, public32, message);
    point r = {ZERO, ONE, ONE, ZERO};
    for (int bit = 252; bit >= 0; bit--) {
        r = sum(&r, &r, d);
        r = bit_of(&s, bit) ? sum(&r, &base, d) : r;
        r = bit_of(&k, bit) ? sum(&r, &minus_key, d) : r;
    }
    y = below(divide(r.y, r.z), P);
    y.limb[3] |= below(divide(r.x, r.z), P).limb[0] << 63;
    return memcmp(&y, signature64, 32) == 0;
}
