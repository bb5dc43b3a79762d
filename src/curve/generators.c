/* The point for (tag, data) is the first, counting from 0, that has an even y and
 *     x = SHA-256(len(label) || label || data || u32 counter),  label = "roundbook/1/" || tag.
 */
#include "curve/generators.h"

#include <pthread.h>
#include <string.h>

#include "base/crypto.h"
#include "base/memory.h"
#include "base/parallel.h"

enum {
    STEP = 256
};

static void hash_u32(rbk_hasher *hasher, size_t value) {
    const uint8_t bytes[4] = {(uint8_t)(value >> 24), (uint8_t)(value >> 16), (uint8_t)(value >> 8),
                              (uint8_t)value};
    rbk_hasher_update(hasher, bytes, sizeof bytes);
}

/* Up to STEP points, from hashes that lack only the counter. Half of each try's x lift. */
static void find_points(rbk_point *out, const rbk_hasher *hashers, size_t count) {
    size_t missing[STEP];
    for (size_t i = 0; i < count; i++) {
        missing[i] = i;
    }
    for (size_t counter = 0; count > 0; counter++) {
        rbk_packed tries[STEP];
        rbk_point lifted[STEP];
        for (size_t i = 0; i < count; i++) {
            rbk_hasher hasher = hashers[missing[i]];
            hash_u32(&hasher, counter);
            tries[i].bytes[0] = 2;
            rbk_hasher_final(&hasher, tries[i].bytes + 1);
        }
        rbk_points_lift(lifted, tries, count);
        size_t left = 0;
        for (size_t i = 0; i < count; i++) {
            out[missing[i]] = lifted[i];
            if (rbk_point_is_identity(&lifted[i])) {
                missing[left++] = missing[i];
            }
        }
        count = left;
    }
}

void rbk_hash_to_curve_var(rbk_point *out, const char *tag, const uint8_t *data, size_t len) {
    rbk_hasher hasher;
    rbk_hasher_start(&hasher, tag);
    rbk_hasher_update(&hasher, data, len);
    find_points(out, &hasher, 1);
}

const rbk_point *rbk_base_g(void) {
    static const rbk_point g = {
        {{0x59f2815b16f81798, 0x029bfcdb2dce28d9, 0x55a06295ce870b07, 0x79be667ef9dcbbac}},
        {{0x9c47d08ffb10d4b8, 0xfd17b448a6855419, 0x5da4fbfc0e1108a8, 0x483ada7726a3c465}},
    };
    return &g;
}

static rbk_point blinding_base;

static void derive_blinding_base(void) {
    rbk_hash_to_curve_var(&blinding_base, "blinder", (const uint8_t *)"", 0);
}

const rbk_point *rbk_base_h(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, derive_blinding_base);
    return &blinding_base;
}

/* Pages that are never written cost nothing. */
static _Alignas(64) rbk_point generators[RBK_MAX_GENERATORS];

static void derive_step(void *context, size_t index, size_t worker) {
    (void)worker;
    size_t first = *(const size_t *)context + index * STEP;
    rbk_hasher hashers[STEP];
    for (size_t i = 0; i < STEP; i++) {
        rbk_hasher_start(&hashers[i], "generator");
        hash_u32(&hashers[i], first + i);
    }
    find_points(generators + first, hashers, STEP);
}

const rbk_point *rbk_generators(size_t count) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static size_t derived;
    RBK_REQUIRE(count <= RBK_MAX_GENERATORS);
    pthread_mutex_lock(&lock);
    if (count > derived) {
        size_t steps = rbk_ceil_div(count - derived, STEP);
        rbk_parallel_for(steps, derive_step, &derived);
        derived += steps * STEP;
    }
    pthread_mutex_unlock(&lock);
    return generators;
}
