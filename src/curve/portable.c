/* The kernel for any processor. Sums of products stay unreduced until their end. */
#include "curve/kernel.h"

#include "base/memory.h"
#include "curve/wide.h"

static void add_points(const rbk_addition *pairs, size_t count, bool doubling) {
    rbk_field runs[RBK_KERNEL_BATCH], scratch[RBK_KERNEL_BATCH];
    for (size_t i = 0; i < count; i++) {
        if (doubling) {
            rbk_field_add(&runs[i], &pairs[i].sum->y, &pairs[i].sum->y);
        } else {
            rbk_field_sub(&runs[i], &pairs[i].addend->x, &pairs[i].sum->x);
        }
    }
    rbk_fields_invert(runs, scratch, count);
    for (size_t i = 0; i < count; i++) {
        rbk_point *a = pairs[i].sum;
        rbk_field slope, x, drop;
        if (doubling) {
            rbk_field_mul(&x, &a->x, &a->x);
            rbk_field_add(&slope, &x, &x);
            rbk_field_add(&slope, &slope, &x);
        } else {
            rbk_field_sub(&slope, &pairs[i].addend->y, &a->y);
        }
        rbk_field_mul(&slope, &slope, &runs[i]);
        rbk_field_mul(&x, &slope, &slope);
        rbk_field_sub(&x, &x, &a->x);
        rbk_field_sub(&x, &x, &pairs[i].addend->x);
        rbk_field_sub(&drop, &a->x, &x);
        rbk_field_mul(&drop, &drop, &slope);
        rbk_field_sub(&a->y, &drop, &a->y);
        a->x = x;
    }
}

static void solve_y(rbk_point *points, size_t count) {
    for (size_t i = 0; i < count; i++) {
        rbk_field square;
        rbk_curve_equation(&square, &points[i].x);
        rbk_field_root(&points[i].y, &square);
    }
}

/* An unreduced sum of products. */
typedef struct {
    uint64_t limb[8];
    uint64_t overflow;
} tally;

static inline void tally_product(tally *sum, const rbk_scalar *a, const rbk_scalar *b) {
    uint64_t product[8];
    rbk_wide_mul(product, a->limb, b->limb);
    unsigned char carry = 0;
    RBK_UNROLL
    for (int i = 0; i < 8; i++) {
        sum->limb[i] = rbk_add_limb(sum->limb[i], product[i], &carry);
    }
    sum->overflow += carry;
}

static rbk_scalar tally_value(const tally *sum) {
    const uint64_t *limb = sum->limb;
    const uint64_t upper[8] = {limb[4], limb[5], limb[6], limb[7], sum->overflow};
    rbk_scalar high = rbk_scalar_of_wide(upper);
    const uint64_t whole[8] = {limb[0],      limb[1],      limb[2],      limb[3],
                               high.limb[0], high.limb[1], high.limb[2], high.limb[3]};
    return rbk_scalar_of_wide(whole);
}

static rbk_scalar dot(const rbk_scalar *a, const rbk_scalar *b, size_t count) {
    tally sum = {0};
    for (size_t i = 0; i < count; i++) {
        tally_product(&sum, &a[i], &b[i]);
    }
    return tally_value(&sum);
}

/* sum_i weights[i] * (values[i * stride] + 2^31), which has no negative term. */
static rbk_scalar raised_dot(const rbk_scalar *weights, const int32_t *values, size_t stride,
                             size_t count) {
    rbk_u128 sums[4] = {0};
    for (size_t i = 0; i < count; i++) {
        uint32_t raised = (uint32_t)values[i * stride] ^ UINT32_C(0x80000000);
        RBK_UNROLL
        for (int k = 0; k < 4; k++) {
            sums[k] += (rbk_u128)weights[i].limb[k] * raised;
        }
    }
    uint64_t wide[8] = {0};
    rbk_u128 carry = 0;
    for (int k = 0; k < 4; k++) {
        carry += sums[k];
        wide[k] = (uint64_t)carry;
        carry >>= 64;
    }
    wide[4] = (uint64_t)carry;
    return rbk_scalar_of_wide(wide);
}

/* What raised_dot adds to the true value. */
static rbk_scalar raise_of(const rbk_scalar *weights, size_t count) {
    const int32_t zero = 0;
    return raised_dot(weights, &zero, 0, count);
}

static void dot_rows_i32(rbk_scalar *out, size_t rows, const rbk_scalar *weights, size_t columns,
                         const int32_t *matrix, size_t stride) {
    rbk_scalar raise = raise_of(weights, columns);
    for (size_t r = 0; r < rows; r++) {
        out[r] = rbk_scalar_sub(raised_dot(weights, matrix + r * stride, 1, columns), raise);
    }
}

/* Rows that lie a power of two apart share a set of the cache, so a strip is copied out first. */
static void add_rows_i32(rbk_scalar *out, size_t columns, const rbk_scalar *weights, size_t rows,
                         const int32_t *matrix, size_t stride) {
    enum {
        STRIP = 16
    };
    rbk_scalar raise = raise_of(weights, rows);
    int32_t *strip = rbk_alloc(rows, STRIP * sizeof *strip);
    for (size_t first = 0; first < columns; first += STRIP) {
        size_t width = rbk_min(STRIP, columns - first);
        for (size_t r = 0; r < rows; r++) {
            for (size_t c = 0; c < width; c++) {
                strip[r * STRIP + c] = matrix[r * stride + first + c];
            }
        }
        for (size_t c = 0; c < width; c++) {
            rbk_scalar sum = rbk_scalar_sub(raised_dot(weights, strip + c, STRIP, rows), raise);
            out[first + c] = rbk_scalar_add(out[first + c], sum);
        }
    }
    free(strip);
}

static void add_scaled(rbk_scalar *out, const rbk_scalar *a, size_t count, rbk_scalar factor) {
    for (size_t i = 0; i < count; i++) {
        out[i] = rbk_scalar_mul_add(a[i], factor, out[i]);
    }
}

static void fold(rbk_scalar *out, const rbk_scalar *a, size_t pairs, rbk_scalar r) {
    for (size_t i = 0; i < pairs; i++) {
        out[i] = rbk_scalar_mul_add(rbk_scalar_sub(a[2 * i + 1], a[2 * i]), r, a[2 * i]);
    }
}

static void sumcheck_round(rbk_scalar *at_zero, rbk_scalar *at_infinity, const rbk_scalar *weights,
                           const rbk_scalar *a, const rbk_scalar *b, size_t pairs) {
    tally zero = {0};
    tally infinity = {0};
    for (size_t i = 0; i < pairs; i++) {
        rbk_scalar a_start = a[2 * i];
        rbk_scalar a_slope = rbk_scalar_sub(a[2 * i + 1], a_start);
        rbk_scalar b_slope = rbk_scalar_sub(b[2 * i + 1], b[2 * i]);
        if (weights != NULL) {
            a_start = rbk_scalar_mul(a_start, weights[i]);
            a_slope = rbk_scalar_mul(a_slope, weights[i]);
        }
        tally_product(&zero, &a_start, &b[2 * i]);
        tally_product(&infinity, &a_slope, &b_slope);
    }
    *at_zero = tally_value(&zero);
    *at_infinity = tally_value(&infinity);
}

const rbk_kernel rbk_portable_kernel = {
    .name = "portable",
    .add_points = add_points,
    .solve_y = solve_y,
    .dot = dot,
    .dot_rows_i32 = dot_rows_i32,
    .add_rows_i32 = add_rows_i32,
    .add_scaled = add_scaled,
    .fold = fold,
    .round = sumcheck_round,
};
