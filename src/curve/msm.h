/* Multi-scalar multiplication. Variable-time and threaded. Points may be equal, opposite or the
 * identity, and scalars close to 0 or to q cost less. */
#ifndef RBK_CURVE_MSM_H
#define RBK_CURVE_MSM_H

#include "curve/point.h"

/* sum_i scalars[i] * points[i], for any count from 0 up. */
void rbk_msm_var(rbk_point *out, const rbk_scalar *scalars, const rbk_point *points, size_t count);

/* Many sums with the same scalars:  out[i] = sum_k scalars[k] * points[k * count + i]. */
void rbk_msm_columns_var(rbk_point *out, size_t count, const rbk_scalar *scalars, size_t terms,
                         const rbk_point *points);

#endif
