/* What OpenSSL and libsecp256k1 do for the native verifier. A browser has most of these, but
 * answers only by promise, and only on a secure origin. They handle public data alone, and are not
 * constant-time. */
#ifndef RBK_WASM_PLAIN_H
#define RBK_WASM_PLAIN_H

#include "base/bytes.h"

typedef struct {
    uint32_t state[8];
    uint64_t length;
    uint8_t block[64];
} plain_sha256;

void plain_sha256_init(plain_sha256 *hash);
void plain_sha256_update(plain_sha256 *hash, const uint8_t *data, size_t len);
void plain_sha256_final(plain_sha256 *hash, uint8_t hash32[32]);

void plain_sha512(uint8_t hash64[64], rbk_span message);

/* As their namesakes in base/crypto.h. The salt has at most 64 bytes. */
void plain_hkdf(uint8_t key32[32], rbk_span secret, rbk_span salt, rbk_span info);
void plain_cipher_xor(uint8_t *data, size_t len, const uint8_t key32[32], uint64_t offset);
bool plain_ed25519_verify(const uint8_t signature64[64], const uint8_t public32[32],
                          rbk_span message);

bool plain_schnorr_verify(const uint8_t signature64[64], const uint8_t point33[33],
                          const uint8_t hash32[32]);

#endif
