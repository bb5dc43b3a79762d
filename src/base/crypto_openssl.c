/* The part of base/crypto.h that OpenSSL does. */

/* SHA256_CTX can be copied and needs no allocation; its successor in OpenSSL 3 does neither. */
#define OPENSSL_API_COMPAT 10101

#include "base/crypto.h"

#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <pthread.h>

#include "base/memory.h"

enum {
    CIPHER_BLOCK = 64,
    LONGEST_CALL = 1 << 30
};

_Static_assert(sizeof(SHA256_CTX) <= sizeof(rbk_hasher), "rbk_hasher holds a SHA256_CTX");

void rbk_hasher_init(rbk_hasher *hasher) {
    SHA256_Init((SHA256_CTX *)hasher);
}

void rbk_hasher_update(rbk_hasher *hasher, const void *data, size_t len) {
    SHA256_Update((SHA256_CTX *)hasher, data, len);
}

void rbk_hasher_final(rbk_hasher *hasher, uint8_t hash32[32]) {
    SHA256_Final(hash32, (SHA256_CTX *)hasher);
}

void rbk_hkdf(uint8_t key32[32], const uint8_t *secret, size_t secret_len, const uint8_t *salt,
              size_t salt_len, const uint8_t *info, size_t info_len) {
    EVP_PKEY_CTX *hkdf = EVP_PKEY_CTX_new_id(EVP_PKEY_HKDF, NULL);
    size_t len = 32;
    RBK_REQUIRE(hkdf != NULL && EVP_PKEY_derive_init(hkdf) == 1 &&
                EVP_PKEY_CTX_set_hkdf_md(hkdf, EVP_sha256()) == 1 &&
                EVP_PKEY_CTX_set1_hkdf_key(hkdf, secret, (int)secret_len) == 1 &&
                EVP_PKEY_CTX_set1_hkdf_salt(hkdf, salt, (int)salt_len) == 1 &&
                EVP_PKEY_CTX_add1_hkdf_info(hkdf, info, (int)info_len) == 1 &&
                EVP_PKEY_derive(hkdf, key32, &len) == 1);
    EVP_PKEY_CTX_free(hkdf);
}

/* Fetched once: looking a cipher up by name costs as much as encrypting several kilobytes. */
static EVP_CIPHER *chacha20;

static void fetch_cipher(void) {
    chacha20 = EVP_CIPHER_fetch(NULL, "ChaCha20", NULL);
}

void rbk_cipher_xor(uint8_t *data, size_t len, const uint8_t key32[32], uint64_t offset) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fetch_cipher);
    RBK_REQUIRE((offset + len) / CIPHER_BLOCK <= UINT32_MAX);

    uint8_t counter_and_nonce[16] = {0};
    for (unsigned i = 0; i < 4; i++) {
        counter_and_nonce[i] = (uint8_t)(offset / CIPHER_BLOCK >> (8 * i));
    }
    EVP_CIPHER_CTX *cipher = EVP_CIPHER_CTX_new();
    uint8_t skipped[CIPHER_BLOCK] = {0};
    int written = 0;
    RBK_REQUIRE(cipher != NULL && chacha20 != NULL &&
                EVP_EncryptInit_ex2(cipher, chacha20, key32, counter_and_nonce, NULL) == 1 &&
                EVP_EncryptUpdate(cipher, skipped, &written, skipped, offset % CIPHER_BLOCK) == 1);
    for (size_t at = 0; at < len; at += LONGEST_CALL) {
        int part = (int)rbk_min(len - at, LONGEST_CALL);
        RBK_REQUIRE(EVP_EncryptUpdate(cipher, data + at, &written, data + at, part) == 1);
    }
    rbk_wipe(skipped, sizeof skipped);
    EVP_CIPHER_CTX_free(cipher);
}

void rbk_random(void *out, size_t len) {
    for (size_t at = 0; at < len; at += LONGEST_CALL) {
        RBK_REQUIRE(RAND_bytes((uint8_t *)out + at, (int)rbk_min(len - at, LONGEST_CALL)) == 1);
    }
}

void rbk_ed25519_public(uint8_t public32[32], const uint8_t seed32[32]) {
    EVP_PKEY *key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, seed32, 32);
    size_t len = 32;
    RBK_REQUIRE(key != NULL && EVP_PKEY_get_raw_public_key(key, public32, &len) == 1);
    EVP_PKEY_free(key);
}

void rbk_ed25519_sign(uint8_t signature64[64], const uint8_t seed32[32], const uint8_t *message,
                      size_t len) {
    EVP_PKEY *key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, seed32, 32);
    EVP_MD_CTX *signer = EVP_MD_CTX_new();
    size_t written = 64;
    RBK_REQUIRE(key != NULL && signer != NULL &&
                EVP_DigestSignInit(signer, NULL, NULL, NULL, key) == 1 &&
                EVP_DigestSign(signer, signature64, &written, message, len) == 1);
    EVP_MD_CTX_free(signer);
    EVP_PKEY_free(key);
}

bool rbk_ed25519_verify(const uint8_t signature64[64], const uint8_t public32[32],
                        const uint8_t *message, size_t len) {
    EVP_PKEY *key = EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, public32, 32);
    EVP_MD_CTX *verifier = EVP_MD_CTX_new();
    bool valid = key != NULL && verifier != NULL &&
                 EVP_DigestVerifyInit(verifier, NULL, NULL, NULL, key) == 1 &&
                 EVP_DigestVerify(verifier, signature64, 64, message, len) == 1;
    EVP_MD_CTX_free(verifier);
    EVP_PKEY_free(key);
    return valid;
}
