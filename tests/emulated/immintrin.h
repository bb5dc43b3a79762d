/* Stands in for the compiler's header, so that the AVX-512 IFMA kernel runs, slowly, on any x86-64
 * processor. It has the instructions that the kernel uses, and no others. */
#ifndef RBK_TESTS_EMULATED_IMMINTRIN_H
#define RBK_TESTS_EMULATED_IMMINTRIN_H

#include <stdint.h>
#include <string.h>

/* The compiler must not use the real instructions either, and the kernel must be chosen. */
#define target(features) unused
#define __builtin_cpu_supports(feature) 1

typedef long long __m512i __attribute__((vector_size(64), may_alias));
typedef long long __m256i __attribute__((vector_size(32), may_alias));
typedef unsigned char __mmask8;

typedef uint64_t eight_u64 __attribute__((vector_size(64)));
typedef uint32_t eight_u32 __attribute__((vector_size(32)));

#define EACH_LANE(i) for (int i = 0; i < 8; i++)

static inline __m512i _mm512_loadu_si512(const void *from) {
    __m512i out;
    memcpy(&out, from, sizeof out);
    return out;
}

static inline __m256i _mm256_loadu_si256(const void *from) {
    __m256i out;
    memcpy(&out, from, sizeof out);
    return out;
}

static inline void _mm512_storeu_si512(void *to, __m512i a) {
    memcpy(to, &a, sizeof a);
}

#define _mm512_setr_epi64(...) ((__m512i){__VA_ARGS__})
#define _mm512_set1_epi64(a) ((__m512i){0} + (a))
#define _mm256_set1_epi32(a) ((__m256i)((eight_u32){0} + (uint32_t)(a)))
#define _mm512_cvtepu32_epi64(a) __builtin_convertvector((eight_u32)(a), __m512i)

#define _mm512_slli_epi64(a, bits) ((__m512i)((eight_u64)(a) << (bits)))
#define _mm512_srli_epi64(a, bits) ((__m512i)((eight_u64)(a) >> (bits)))
#define _mm512_srai_epi64(a, bits) ((a) >> (bits))

/* Adds 52 bits, from bit `first` up, of the product of two lanes' low 52 bits. */
static inline __m512i add_product_bits(__m512i sum, __m512i a, __m512i b, int first) {
    const uint64_t mask = (UINT64_C(1) << 52) - 1;
    eight_u64 out = (eight_u64)sum;
    EACH_LANE(i) {
        __uint128_t product = (__uint128_t)((uint64_t)a[i] & mask) * ((uint64_t)b[i] & mask);
        out[i] += (uint64_t)(product >> first) & mask;
    }
    return (__m512i)out;
}

#define _mm512_madd52lo_epu64(sum, a, b) add_product_bits(sum, a, b, 0)
#define _mm512_madd52hi_epu64(sum, a, b) add_product_bits(sum, a, b, 52)

static inline long long _mm512_reduce_add_epi64(__m512i a) {
    uint64_t sum = 0;
    EACH_LANE(i) {
        sum += (uint64_t)a[i];
    }
    return (long long)sum;
}

static inline __mmask8 _mm512_cmpge_epu64_mask(__m512i a, __m512i b) {
    unsigned mask = 0;
    EACH_LANE(i) {
        mask |= (unsigned)((uint64_t)a[i] >= (uint64_t)b[i]) << i;
    }
    return (__mmask8)mask;
}

static inline __m512i _mm512_mask_mov_epi64(__m512i unset, __mmask8 mask, __m512i set) {
    EACH_LANE(i) {
        unset[i] = mask >> i & 1 ? set[i] : unset[i];
    }
    return unset;
}

static inline __m512i _mm512_permutex2var_epi64(__m512i a, __m512i index, __m512i b) {
    EACH_LANE(i) {
        index[i] = index[i] & 8 ? b[index[i] & 7] : a[index[i] & 7];
    }
    return index;
}

#endif
