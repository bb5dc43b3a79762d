#include "support/test.h"

uint64_t seeded_next(seeded *random) {
    uint64_t z = random->state += 0x9e3779b97f4a7c15U; /* SplitMix64 */
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return z ^ z >> 31;
}

uint64_t seeded_below(seeded *random, uint64_t bound) {
    return seeded_next(random) % bound;
}

double seeded_real(seeded *random) {
    return (double)(seeded_next(random) >> 11) * 0x1p-52 - 1;
}

void seeded_fill(seeded *random, void *out, size_t len) {
    for (size_t i = 0; i < len; i++) {
        ((uint8_t *)out)[i] = (uint8_t)seeded_next(random);
    }
}

void from_hex(uint8_t *out, size_t len, const char *hex) {
    ck_assert_uint_eq(strlen(hex), 2 * len);
    for (size_t i = 0; i < len; i++) {
        char digits[3] = {hex[2 * i], hex[2 * i + 1], 0};
        out[i] = (uint8_t)strtoul(digits, NULL, 16);
    }
}
