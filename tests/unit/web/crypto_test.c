/* The browser's own primitives, against OpenSSL and libsecp256k1. */
#include "support/test.h"

#include <openssl/sha.h>

#include "base/crypto.h"
#include "wasm/plain.h"

START_TEST(hashes_and_the_cipher_agree_at_every_length) {
    uint8_t data[300], got[300], want[300];
    seeded_fill(&(seeded){1}, data, sizeof data);
    for (size_t len = 0; len <= sizeof data; len++) {
        plain_sha256 hash;
        plain_sha256_init(&hash);
        plain_sha256_update(&hash, data, len / 3);
        plain_sha256_update(&hash, data + len / 3, len - len / 3);
        plain_sha256_final(&hash, got);
        plain_sha512(got + 32, (rbk_span){data, len});
        plain_hkdf(got + 96, (rbk_span){data, 33}, (rbk_span){data + 1, 32}, (rbk_span){data, len});
        rbk_sha256(want, data, len);
        SHA512(data, len, want + 32);
        rbk_hkdf(want + 96, data, 33, data + 1, 32, data, len);
        ck_assert_mem_eq(got, want, 128);
        plain_cipher_xor(memcpy(got, data, len), len, data, 7 * len * len);
        rbk_cipher_xor(memcpy(want, data, len), len, data, 7 * len * len);
        ck_assert(memcmp(got, want, len) == 0);
    }
}
END_TEST

typedef struct {
    uint8_t signature[64], key[33], message[32];
} signed_message;

/* Each signature is tried as it is, and with one bit changed. */
START_TEST(signatures_verify_alike) {
    seeded random = {(uint64_t)_i};
    for (size_t bit = 0; bit < 8 * sizeof(signed_message); bit += 3) {
        uint8_t secret[32];
        signed_message m = {0};
        seeded_fill(&random, secret, sizeof secret);
        seeded_fill(&random, m.message, sizeof m.message);
        if (_i == 0) {
            rbk_ed25519_public(m.key, secret);
            rbk_ed25519_sign(m.signature, secret, m.message, 32);
        } else {
            ck_assert(rbk_secret_public(m.key, secret) &&
                      rbk_schnorr_sign(m.signature, secret, m.message));
        }
        for (int changed = 0; changed < 2; changed++) {
            ((uint8_t *)&m)[bit / 8] ^= (uint8_t)(changed << bit % 8);
            bool got = _i == 0 ? plain_ed25519_verify(m.signature, m.key, (rbk_span){m.message, 32})
                               : plain_schnorr_verify(m.signature, m.key, m.message);
            bool want = _i == 0 ? rbk_ed25519_verify(m.signature, m.key, m.message, 32)
                                : rbk_schnorr_verify(m.signature, m.key, m.message);
            ck_assert(got == want && (changed || got));
        }
    }
}
END_TEST

START_TEST(an_ed25519_scalar_past_the_order_is_refused) {
    uint8_t secret[32] = {1}, key[32], signature[64], order[32];
    from_hex(order, 32, "edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010");
    rbk_ed25519_public(key, secret);
    rbk_ed25519_sign(signature, secret, secret, 32);
    for (unsigned i = 0, carry = 0; i < 32; i++, carry >>= 8) {
        carry += signature[32 + i] + order[i];
        signature[32 + i] = (uint8_t)carry;
    }
    ck_assert(!plain_ed25519_verify(signature, key, (rbk_span){secret, 32}));
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, hashes_and_the_cipher_agree_at_every_length);
    tcase_add_loop_test(tests, signatures_verify_alike, 0, 2);
    tcase_add_test(tests, an_ed25519_scalar_past_the_order_is_refused);
}
