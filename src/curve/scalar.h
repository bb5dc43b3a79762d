/* Integers modulo q, the order of secp256k1. Constant-time unless the name ends in _var.
 * An output may be one of the inputs. */
#ifndef RBK_CURVE_SCALAR_H
#define RBK_CURVE_SCALAR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/integers.h"

/* The number itself, below q, least significant limb first. {0} is zero. */
typedef struct {
    uint64_t limb[4];
} rbk_scalar;

#define RBK_SCALAR_ZERO ((rbk_scalar){{0, 0, 0, 0}})
#define RBK_SCALAR_ONE ((rbk_scalar){{1, 0, 0, 0}})

rbk_scalar rbk_scalar_of(rbk_i128 value);

/* From big-endian bytes. False, with zero, for q or more. */
RBK_CHECKED bool rbk_scalar_decode(rbk_scalar *out, const uint8_t bytes32[32]);
void rbk_scalar_encode(uint8_t bytes32[32], const rbk_scalar *a);

/* Big-endian bytes modulo q. */
void rbk_scalar_reduce(rbk_scalar *out, const uint8_t bytes32[32]);

/* Uniform and not zero, from the system's generator. */
void rbk_scalars_random(rbk_scalar *out, size_t count);

bool rbk_scalar_is_zero(const rbk_scalar *a);
bool rbk_scalar_equal(const rbk_scalar *a, const rbk_scalar *b);

rbk_scalar rbk_scalar_add(rbk_scalar a, rbk_scalar b);
rbk_scalar rbk_scalar_sub(rbk_scalar a, rbk_scalar b);
rbk_scalar rbk_scalar_neg(rbk_scalar a);
rbk_scalar rbk_scalar_mul(rbk_scalar a, rbk_scalar b);
rbk_scalar rbk_scalar_half(rbk_scalar a);

/* a * b + c. */
rbk_scalar rbk_scalar_mul_add(rbk_scalar a, rbk_scalar b, rbk_scalar c);

/* Any 512-bit number, least significant limb first, modulo q. */
rbk_scalar rbk_scalar_of_wide(const uint64_t wide[8]);

/* Zero for zero. */
rbk_scalar rbk_scalar_invert_var(rbk_scalar a);

#endif
