/* Points of secp256k1. Variable-time: long-term secrets go through base/crypto.h instead. */
#ifndef RBK_CURVE_POINT_H
#define RBK_CURVE_POINT_H

#include "base/bytes.h"
#include "curve/field.h"

/* Affine. {0} is the identity, since no point has x = 0. */
typedef struct {
    rbk_field x, y;
} rbk_point;

/* A point as it is sent: SEC 1 compressed. The identity has no such form. */
typedef struct {
    uint8_t bytes[33];
} rbk_packed;

static inline rbk_span rbk_packed_span(const rbk_packed *packed) {
    return (rbk_span){packed->bytes, sizeof packed->bytes};
}

static inline bool rbk_point_is_identity(const rbk_point *a) {
    return rbk_field_is_zero(&a->x);
}

/* x^3 + 7, which is y^2 on the curve. */
void rbk_curve_equation(rbk_field *out, const rbk_field *x);

void rbk_point_add_var(rbk_point *out, const rbk_point *a, const rbk_point *b);
void rbk_point_neg(rbk_point *out, const rbk_point *a);

/* The identity becomes 33 zeros, which do not unpack. */
void rbk_points_pack(rbk_packed *out, const rbk_point *points, size_t count);

/* Gives the identity for each that is not the canonical form of a point. */
void rbk_points_lift(rbk_point *out, const rbk_packed *packed, size_t count);

/* False unless every one is the canonical form of a point. Threaded. */
RBK_CHECKED bool rbk_points_unpack(rbk_point *out, const rbk_packed *packed, size_t count);

#endif
