/* Pedersen commitments. Variable-time and threaded.
 *
 * A vector of `count` values is cut into rows of `width`, of which the last may be short:
 *     row r = sum_c values[r * width + c] * G_c + blinders[r] * H.
 */
#ifndef RBK_CURVE_COMMIT_H
#define RBK_CURVE_COMMIT_H

#include "curve/point.h"

/* value * G + blinder * H */
void rbk_commit_scalar_var(rbk_point *out, rbk_scalar value, rbk_scalar blinder);

void rbk_commit_rows_var(rbk_point *rows, const rbk_scalar *values, size_t count, size_t width,
                         const rbk_scalar *blinders);
void rbk_commit_rows_i32_var(rbk_point *rows, const int32_t *values, size_t count, size_t width,
                             const rbk_scalar *blinders);

/* For vectors with at most 256 different values, values[j] = table[symbols[j]]. One pass sums each
 * row's generators by symbol; any table is then committed to at 256 terms a row. */
typedef struct rbk_symbol_sums rbk_symbol_sums;

rbk_symbol_sums *rbk_symbol_sums_new_var(const uint8_t *symbols, size_t count, size_t width);
void rbk_symbol_sums_free(rbk_symbol_sums *sums);
void rbk_commit_rows_table_var(rbk_point *rows, const rbk_symbol_sums *sums,
                               const rbk_scalar table256[256], const rbk_scalar *blinders);

#endif
