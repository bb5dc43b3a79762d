/* SHA-256 and SHA-512 (FIPS 180-4), and HKDF. */
#include "plain.h"

#include <string.h>

#include "base/memory.h"
#include "curve/wide.h"

/* The first 64 bits of the fractions of the primes' square roots, and of their cube roots. SHA-256
 * takes the upper half of each. */
static uint64_t starts[8], constants[80];

static uint64_t root_fraction(uint64_t prime, int degree) {
    uint64_t root[4] = {0};
    for (int bit = 67; bit >= 0; bit--) {
        root[bit / 64] ^= UINT64_C(1) << bit % 64;
        uint64_t square[8], cube[8];
        rbk_wide_mul(square, root, root);
        rbk_wide_mul(cube, square, root);
        if ((degree == 2 ? square : cube)[degree] >= prime) {
            root[bit / 64] ^= UINT64_C(1) << bit % 64;
        }
    }
    return root[0];
}

static void need_constants(void) {
    for (uint64_t n = 2, found = 0; constants[79] == 0; n++) {
        uint64_t divisor = 2;
        while (n % divisor != 0) {
            divisor++;
        }
        if (divisor == n && found < RBK_COUNT(starts)) {
            starts[found] = root_fraction(n, 2);
        }
        if (divisor == n) {
            constants[found++] = root_fraction(n, 3);
        }
    }
}

#define TURN(x, n) ((x) >> (n) | (x) << (8 * sizeof(x) - (n)))
#define MIX(x, a, b, c) (TURN(x, a) ^ TURN(x, b) ^ TURN(x, c))
#define SPREAD(x, a, b, c) (TURN(x, a) ^ TURN(x, b) ^ (x) >> (c))
#define CHOICE(v) (((v)[4] & (v)[5]) ^ (~(v)[4] & (v)[6]))
#define MAJORITY(v) (((v)[0] & (v)[1]) ^ ((v)[0] & (v)[2]) ^ ((v)[1] & (v)[2]))

static void compress256(uint32_t state[8], const uint8_t block[64]) {
    uint32_t w[64], v[8];
    memcpy(w, block, 64);
    memcpy(v, state, sizeof v);
    _Pragma("GCC unroll 64") for (int t = 0; t < 64; t++) {
        w[t] = t < 16 ? __builtin_bswap32(w[t])
                      : SPREAD(w[t - 2], 17, 19, 10) + w[t - 7] + SPREAD(w[t - 15], 7, 18, 3) +
                            w[t - 16];
        uint32_t first =
            v[7] + MIX(v[4], 6, 11, 25) + CHOICE(v) + (uint32_t)(constants[t] >> 32) + w[t];
        const uint32_t next[8] = {first + MIX(v[0], 2, 13, 22) + MAJORITY(v),
                                  v[0],
                                  v[1],
                                  v[2],
                                  v[3] + first,
                                  v[4],
                                  v[5],
                                  v[6]};
        memcpy(v, next, sizeof v);
    }
    for (int i = 0; i < 8; i++) {
        state[i] += v[i];
    }
}

void plain_sha256_init(plain_sha256 *hash) {
    need_constants();
    hash->length = 0;
    for (int i = 0; i < 8; i++) {
        hash->state[i] = (uint32_t)(starts[i] >> 32);
    }
}

void plain_sha256_update(plain_sha256 *hash, const uint8_t *data, size_t len) {
    for (size_t at = 0, part; at < len; at += part) {
        size_t filled = (size_t)(hash->length % 64);
        part = rbk_min(64 - filled, len - at);
        memcpy(hash->block + filled, data + at, part);
        hash->length += part;
        if (filled + part == 64) {
            compress256(hash->state, hash->block);
        }
    }
}

void plain_sha256_final(plain_sha256 *hash, uint8_t hash32[32]) {
    static const uint8_t padding[64] = {0x80};
    uint64_t bits = __builtin_bswap64(8 * hash->length);
    plain_sha256_update(hash, padding, 64 - (size_t)((hash->length + 8) % 64));
    plain_sha256_update(hash, (const uint8_t *)&bits, sizeof bits);
    for (int i = 0; i < 32; i++) {
        hash32[i] = (uint8_t)(hash->state[i / 4] >> (24 - i % 4 * 8));
    }
}

static void compress512(uint64_t state[8], rbk_reader *in) {
    uint64_t w[80], v[8];
    memcpy(v, state, sizeof v);
    for (int t = 0; t < 80; t++) {
        w[t] = t < 16 ? rbk_get_u64(in)
                      : SPREAD(w[t - 2], 19, 61, 6) + w[t - 7] + SPREAD(w[t - 15], 1, 8, 7) +
                            w[t - 16];
        uint64_t first = v[7] + MIX(v[4], 14, 18, 41) + CHOICE(v) + constants[t] + w[t];
        const uint64_t next[8] = {first + MIX(v[0], 28, 34, 39) + MAJORITY(v),
                                  v[0],
                                  v[1],
                                  v[2],
                                  v[3] + first,
                                  v[4],
                                  v[5],
                                  v[6]};
        memcpy(v, next, sizeof v);
    }
    for (int i = 0; i < 8; i++) {
        state[i] += v[i];
    }
}

void plain_sha512(uint8_t hash64[64], rbk_span message) {
    static const uint8_t padding[128] = {0x80};
    rbk_buffer padded = {0};
    rbk_put(&padded, message.data, message.len);
    rbk_put(&padded, padding, 128 - (message.len + 16) % 128);
    rbk_put_u64(&padded, 0);
    rbk_put_u64(&padded, 8 * (uint64_t)message.len);
    uint64_t state[8];
    need_constants();
    memcpy(state, starts, sizeof state);
    for (rbk_reader in = rbk_reader_of(rbk_buffer_span(&padded)); in.left > 0;) {
        compress512(state, &in);
    }
    for (int i = 0; i < 64; i++) {
        hash64[i] = (uint8_t)(state[i / 8] >> (56 - i % 8 * 8));
    }
    rbk_buffer_free(&padded);
}

static void hash_under_key(uint8_t hash32[32], rbk_span key, uint8_t pad, rbk_span first,
                           rbk_span second) {
    uint8_t block[64];
    RBK_REQUIRE(key.len <= sizeof block);
    for (size_t i = 0; i < sizeof block; i++) {
        block[i] = pad ^ (i < key.len ? key.data[i] : 0);
    }
    plain_sha256 hash;
    plain_sha256_init(&hash);
    plain_sha256_update(&hash, block, sizeof block);
    plain_sha256_update(&hash, first.data, first.len);
    plain_sha256_update(&hash, second.data, second.len);
    plain_sha256_final(&hash, hash32);
}

static void hmac(uint8_t mac32[32], rbk_span key, rbk_span first, rbk_span second) {
    uint8_t inner[32];
    hash_under_key(inner, key, 0x36, first, second);
    hash_under_key(mac32, key, 0x5c, (rbk_span){inner, sizeof inner}, (rbk_span){0});
}

void plain_hkdf(uint8_t key32[32], rbk_span secret, rbk_span salt, rbk_span info) {
    uint8_t extracted[32];
    hmac(extracted, salt, secret, (rbk_span){0});
    hmac(key32, (rbk_span){extracted, sizeof extracted}, info, (rbk_span){(const uint8_t[]){1}, 1});
}
