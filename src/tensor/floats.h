/* Between doubles and the four floating-point types, in this machine's byte order. */
#ifndef RBK_TENSOR_FLOATS_H
#define RBK_TENSOR_FLOATS_H

#include "ledger/layout.h"

size_t rbk_float_size(rbk_float_type type);

/* Exact. The values need not be aligned. */
void rbk_floats_read(double *out, const void *values, size_t count, rbk_float_type type);

/* To nearest, ties to even, from finite values. False if one is too large for the type. */
RBK_CHECKED bool rbk_floats_write(void *out, const double *values, size_t count,
                                  rbk_float_type type);

#endif
