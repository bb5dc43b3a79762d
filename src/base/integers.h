/* Integers of 128 bits, and the operations on them that C lacks. */
#ifndef RBK_BASE_INTEGERS_H
#define RBK_BASE_INTEGERS_H

#include <stdint.h>

#include "base/error.h"

__extension__ typedef __int128 rbk_i128;
__extension__ typedef unsigned __int128 rbk_u128;

/* For a plain loop over integers that is worth a second copy with wider instructions. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define RBK_VECTORIZED __attribute__((target_clones("avx2", "default"), optimize("O3")))
#else
#define RBK_VECTORIZED
#endif

/* Towards minus infinity, unlike C's division. */
static inline rbk_i128 rbk_floor_div(rbk_i128 a, rbk_i128 positive) {
    RBK_REQUIRE(positive > 0);
    return a / positive - (a % positive < 0);
}

/* 0 for 0. */
static inline unsigned rbk_bit_length(rbk_u128 value) {
    uint64_t high = (uint64_t)(value >> 64);
    return high != 0    ? 128 - (unsigned)__builtin_clzll(high)
           : value != 0 ? 64 - (unsigned)__builtin_clzll((uint64_t)value)
                        : 0;
}

/* The square root, rounded down. */
static inline uint64_t rbk_isqrt(rbk_u128 value) {
    uint64_t root = 0;
    for (uint64_t bit = UINT64_C(1) << 63; bit != 0; bit >>= 1) {
        if ((rbk_u128)(root | bit) * (root | bit) <= value) {
            root |= bit;
        }
    }
    return root;
}

#endif
