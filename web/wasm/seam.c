/* base/crypto.h and base/parallel.h in a browser, as far as a verifier uses them. */
#include "base/crypto.h"
#include "base/parallel.h"
#include "host.h"
#include "plain.h"

_Static_assert(sizeof(plain_sha256) <= sizeof(rbk_hasher), "rbk_hasher holds a plain_sha256");

void rbk_hasher_init(rbk_hasher *hasher) {
    plain_sha256_init((plain_sha256 *)hasher);
}

void rbk_hasher_update(rbk_hasher *hasher, const void *data, size_t len) {
    plain_sha256_update((plain_sha256 *)hasher, data, len);
}

void rbk_hasher_final(rbk_hasher *hasher, uint8_t hash32[32]) {
    plain_sha256_final((plain_sha256 *)hasher, hash32);
}

void rbk_hkdf(uint8_t key32[32], const uint8_t *secret, size_t secret_len, const uint8_t *salt,
              size_t salt_len, const uint8_t *info, size_t info_len) {
    plain_hkdf(key32, (rbk_span){secret, secret_len}, (rbk_span){salt, salt_len},
               (rbk_span){info, info_len});
}

void rbk_cipher_xor(uint8_t *data, size_t len, const uint8_t key32[32], uint64_t offset) {
    plain_cipher_xor(data, len, key32, offset);
}

void rbk_random(void *out, size_t len) {
    host_random(out, len);
}

bool rbk_ed25519_verify(const uint8_t signature64[64], const uint8_t public32[32],
                        const uint8_t *message, size_t len) {
    return plain_ed25519_verify(signature64, public32, (rbk_span){message, len});
}

bool rbk_schnorr_verify(const uint8_t signature64[64], const uint8_t point33[33],
                        const uint8_t hash32[32]) {
    return plain_schnorr_verify(signature64, point33, hash32);
}

/* Prover and verifier share their code, so these are linked. A verifier has no secret. */

bool rbk_secret_public(uint8_t point33[33], const uint8_t secret32[32]) {
    return rbk_secret_multiply(point33, secret32, NULL);
}

bool rbk_secret_multiply(uint8_t product33[33], const uint8_t secret32[32],
                         const uint8_t point33[33]) {
    (void)product33, (void)secret32, (void)point33;
    rbk_panic(__FILE__, __LINE__, "the verifier was given a secret");
}

size_t rbk_threads(void) {
    return 1;
}

void rbk_parallel_for(size_t count, void (*step)(void *context, size_t index, size_t worker),
                      void *context) {
    for (size_t index = 0; index < count; index++) {
        step(context, index, 0);
    }
}
