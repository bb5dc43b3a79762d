/* The seam to hashes, the cipher, randomness and signatures. Nothing else below the store calls
 * OpenSSL or libsecp256k1, so a build without them replaces only this. All of it is thread-safe. */
#ifndef RBK_BASE_CRYPTO_H
#define RBK_BASE_CRYPTO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "base/error.h"

/* A hash in progress. It owns nothing, and a copy carries on by itself. */
typedef struct {
    uint64_t opaque[14];
} rbk_hasher;

void rbk_hasher_init(rbk_hasher *hasher);
void rbk_hasher_update(rbk_hasher *hasher, const void *data, size_t len);
void rbk_hasher_final(rbk_hasher *hasher, uint8_t hash32[32]);

static inline void rbk_sha256(uint8_t hash32[32], const void *data, size_t len) {
    rbk_hasher hasher;
    rbk_hasher_init(&hasher);
    rbk_hasher_update(&hasher, data, len);
    rbk_hasher_final(&hasher, hash32);
}

/* Starts a hash for one use, with  u8 len(label) || label,  label = "roundbook/1/" || use. */
static inline void rbk_hasher_start(rbk_hasher *hasher, const char *use) {
    static const char prefix[] = "roundbook/1/";
    uint8_t len = (uint8_t)(strlen(prefix) + strlen(use));
    rbk_hasher_init(hasher);
    rbk_hasher_update(hasher, &len, 1);
    rbk_hasher_update(hasher, prefix, strlen(prefix));
    rbk_hasher_update(hasher, use, strlen(use));
}

/* HKDF-SHA-256 (RFC 5869). */
void rbk_hkdf(uint8_t key32[32], const uint8_t *secret, size_t secret_len, const uint8_t *salt,
              size_t salt_len, const uint8_t *info, size_t info_len);

/* XORs `data` with ChaCha20's stream (RFC 8439; zero nonce, first block 0) from byte `offset` on.
 * A key must encrypt one message only. */
void rbk_cipher_xor(uint8_t *data, size_t len, const uint8_t key32[32], uint64_t offset);

/* From the system's generator. Stops the program if there is none. */
void rbk_random(void *out, size_t len);

void rbk_ed25519_public(uint8_t public32[32], const uint8_t seed32[32]);
void rbk_ed25519_sign(uint8_t signature64[64], const uint8_t seed32[32], const uint8_t *message,
                      size_t len);
RBK_CHECKED bool rbk_ed25519_verify(const uint8_t signature64[64], const uint8_t public32[32],
                                    const uint8_t *message, size_t len);

/* secp256k1, in constant time. A secret is a big-endian scalar from 1 to the order less one, and a
 * point is compressed. Each returns false for a secret or point that is not one. */
void rbk_secret_generate(uint8_t secret32[32]);
RBK_CHECKED bool rbk_secret_public(uint8_t point33[33], const uint8_t secret32[32]);
RBK_CHECKED bool rbk_secret_multiply(uint8_t product33[33], const uint8_t secret32[32],
                                     const uint8_t point33[33]);

/* BIP-340, under the x coordinate of the signer's point. */
RBK_CHECKED bool rbk_schnorr_sign(uint8_t signature64[64], const uint8_t secret32[32],
                                  const uint8_t hash32[32]);
RBK_CHECKED bool rbk_schnorr_verify(const uint8_t signature64[64], const uint8_t point33[33],
                                    const uint8_t hash32[32]);

/* Calls secp256k1_ec_pubkey_tweak_mul so many times: the unit that benchmarks compare machines by.
 */
void rbk_run_yardstick(size_t times);

#endif
