#include "zk/gadgets.h"

#include "base/integers.h"
#include "base/memory.h"

void rbk_require_natural(rbk_builder *b, rbk_int x, unsigned bits) {
    rbk_require_product(b, x, b->one, rbk_hint_number(b, x.value, bits));
}

/* The prover's value - least, in wrapping arithmetic. */
static rbk_int hint_from(rbk_builder *b, rbk_i128 value, rbk_i128 least, unsigned bits) {
    rbk_i128 above = (rbk_i128)((rbk_u128)value - (rbk_u128)least);
    return rbk_int_shift(b, rbk_hint_number(b, above, bits), least);
}

rbk_int rbk_gadget_input(rbk_builder *b, rbk_i128 value, rbk_i128 least, rbk_i128 most) {
    unsigned bits = rbk_bit_length((rbk_u128)(most - least));
    rbk_int x = hint_from(b, value, least, bits);
    rbk_require_natural(b, rbk_int_sub(b, rbk_int_constant(b, most), x), bits);
    return x;
}

/* With d = x - y:  bit * (2d + 1) = n + d + 1,  so the natural number n is d, or else -d - 1. */
rbk_int rbk_gadget_at_least(rbk_builder *b, rbk_int x, rbk_int y, unsigned bits) {
    rbk_int d = rbk_int_sub(b, x, y);
    rbk_int bit = rbk_hint_either(b, d.value >= 0, b->zero, b->one);
    rbk_int n = rbk_hint_number(b, bit.value != 0 ? d.value : ~d.value, bits);
    rbk_int next = rbk_int_shift(b, d, 1);
    rbk_int odd = rbk_int_add(b, d, next);
    rbk_require_product(b, bit, odd, rbk_int_add(b, n, next));
    return bit;
}

rbk_int rbk_gadget_choose(rbk_builder *b, rbk_int bit, rbk_int x, rbk_int y) {
    rbk_int chosen = rbk_int_add(b, y, rbk_int_mul(b, bit, rbk_int_sub(b, x, y)));
    chosen.bound = x.bound > y.bound ? x.bound : y.bound;
    return chosen;
}

void rbk_gadget_order(rbk_builder *b, rbk_int *low, rbk_int *high, unsigned bits) {
    rbk_int sum = rbk_int_add(b, *low, *high);
    *low = rbk_hint_either(b, low->value < high->value ? low->value : high->value, *low, *high);
    *high = rbk_int_sub(b, sum, *low);
    high->bound = low->bound; /* it is the other of the two */
    rbk_require_natural(b, rbk_int_sub(b, *high, *low), bits);
}

rbk_int rbk_gadget_divide(rbk_builder *b, rbk_int x, rbk_int y, unsigned y_bits, rbk_i128 least,
                          unsigned bits) {
    bool known = b->assigns && y.value > 0;
    rbk_int q = hint_from(b, known ? rbk_floor_div(x.value, y.value) : 0, least, bits);
    rbk_u128 rest = (rbk_u128)x.value - (rbk_u128)q.value * (rbk_u128)y.value;
    rbk_int r = rbk_hint_number(b, (rbk_i128)rest, y_bits);
    rbk_require_product(b, q, y, rbk_int_sub(b, x, r));
    rbk_require_natural(b, rbk_int_shift(b, rbk_int_sub(b, y, r), -1), y_bits);
    return q;
}

/* x = s^2 + r,  with 0 <= r <= 2s. */
rbk_int rbk_gadget_root(rbk_builder *b, rbk_int x, unsigned bits) {
    rbk_int s = rbk_hint_number(b, x.value > 0 ? rbk_isqrt((rbk_u128)x.value) : 0, bits);
    rbk_u128 rest = (rbk_u128)x.value - (rbk_u128)s.value * (rbk_u128)s.value;
    rbk_int r = rbk_hint_number(b, (rbk_i128)rest, bits + 1);
    rbk_require_product(b, s, s, rbk_int_sub(b, x, r));
    rbk_require_natural(b, rbk_int_sub(b, rbk_int_scale(b, 2, s), r), bits + 1);
    return s;
}

/* Batcher's merge exchange, which needs no padding. */
void rbk_gadget_sort(rbk_builder *b, rbk_int *values, size_t count, unsigned bits) {
    size_t top = ((size_t)1 << rbk_ceil_log2(count)) / 2;
    for (size_t p = top; p > 0; p /= 2) {
        for (size_t q = 2 * top; q > p; q /= 2) {
            bool first = q == 2 * top;
            size_t distance = first ? p : q - p;
            for (size_t i = 0; i + distance < count; i++) {
                if ((i & p) == (first ? 0 : p)) {
                    rbk_gadget_order(b, &values[i], &values[i + distance], bits);
                }
            }
        }
    }
}

static int ascending(const void *left, const void *right) {
    rbk_i128 x = ((const rbk_int *)left)->value;
    rbk_i128 y = ((const rbk_int *)right)->value;
    return (x > y) - (x < y);
}

static rbk_i128 value_at_rank(const rbk_int *values, size_t count, size_t rank) {
    rbk_int *sorted = rbk_alloc(count, sizeof *sorted);
    for (size_t i = 0; i < count; i++) {
        sorted[i] = values[i];
    }
    qsort(sorted, count, sizeof *sorted, ascending);
    rbk_i128 value = sorted[rank].value;
    rbk_free_secret(sorted, count, sizeof *sorted);
    return value;
}

/* #{v < M} <= rank < #{v <= M} */
rbk_int rbk_gadget_median(rbk_builder *b, const rbk_int *values, size_t count, unsigned bits) {
    size_t rank = (count - 1) / 2;
    rbk_int median = rbk_hint_number(b, value_at_rank(values, count, rank), bits);
    rbk_int from_median = b->zero;
    rbk_int up_to_median = b->zero;
    for (size_t i = 0; i < count; i++) {
        from_median = rbk_int_add(b, from_median, rbk_gadget_at_least(b, values[i], median, bits));
        up_to_median =
            rbk_int_add(b, up_to_median, rbk_gadget_at_least(b, median, values[i], bits));
    }
    unsigned count_bits = rbk_bit_length(count);
    rbk_require_natural(b, rbk_int_shift(b, from_median, -(rbk_i128)(count - rank)), count_bits);
    rbk_require_natural(b, rbk_int_shift(b, up_to_median, -(rbk_i128)(rank + 1)), count_bits);
    return median;
}
