/* Arithmetic by other people's code, to test ours against: OpenSSL's and libsecp256k1's. */
#ifndef RBK_TESTS_CURVE_REFERENCE_H
#define RBK_TESTS_CURVE_REFERENCE_H

#include "curve/point.h"
#include "support/test.h"

/* Often at an edge: near 0, near 2^256 or a power of two, or with runs of equal bits. */
void awkward_bytes(seeded *random, uint8_t bytes32[32]);
rbk_scalar awkward_scalar(seeded *random);
rbk_scalar *awkward_scalars(seeded *random, size_t count);

/* a * b + c, modulo p if `field` and otherwise modulo q. */
void reference_mul_add(uint64_t out[4], const uint64_t a[4], const uint64_t b[4],
                       const uint64_t c[4], bool field);

rbk_point reference_msm(const rbk_scalar *scalars, const rbk_point *points, size_t count);

#define assert_same(a, b) ck_assert_mem_eq(&(a), &(b), sizeof(a))

#endif
