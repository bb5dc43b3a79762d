/* The part of base/crypto.h that libsecp256k1 does. It leaves copies of secrets on the stack. */
#include "base/crypto.h"

#include <pthread.h>
#include <secp256k1.h>
#include <secp256k1_ecdh.h>
#include <secp256k1_schnorrsig.h>
#include <string.h>

#include "base/memory.h"

static secp256k1_context *shared_context;

static void create_context(void) {
    uint8_t seed[32];
    rbk_random(seed, sizeof seed);
    shared_context = secp256k1_context_create(SECP256K1_CONTEXT_NONE);
    RBK_REQUIRE(secp256k1_context_randomize(shared_context, seed) == 1);
    rbk_wipe(seed, sizeof seed);
}

static const secp256k1_context *context(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_context);
    return shared_context;
}

void rbk_secret_generate(uint8_t secret32[32]) {
    do {
        rbk_random(secret32, 32);
    } while (secp256k1_ec_seckey_verify(context(), secret32) != 1);
}

bool rbk_secret_public(uint8_t point33[33], const uint8_t secret32[32]) {
    secp256k1_pubkey point;
    size_t len = 33;
    memset(point33, 0, len);
    bool valid = secp256k1_ec_pubkey_create(context(), &point, secret32) == 1;
    rbk_wipe_stack();
    return valid && secp256k1_ec_pubkey_serialize(context(), point33, &len, &point,
                                                  SECP256K1_EC_COMPRESSED) == 1;
}

static int compress(uint8_t *point33, const uint8_t *x32, const uint8_t *y32, void *unused) {
    (void)unused;
    point33[0] = 2 | (y32[31] & 1);
    memcpy(point33 + 1, x32, 32);
    return 1;
}

/* Through ECDH, the library's only constant-time multiplication of an arbitrary point. */
bool rbk_secret_multiply(uint8_t product33[33], const uint8_t secret32[32],
                         const uint8_t point33[33]) {
    secp256k1_pubkey point;
    bool valid = secp256k1_ec_pubkey_parse(context(), &point, point33, 33) == 1 &&
                 secp256k1_ecdh(context(), product33, &point, secret32, compress, NULL) == 1;
    rbk_wipe_stack();
    if (!valid) {
        memset(product33, 0, 33);
    }
    return valid;
}

bool rbk_schnorr_sign(uint8_t signature64[64], const uint8_t secret32[32],
                      const uint8_t hash32[32]) {
    secp256k1_keypair pair;
    uint8_t noise[32];
    rbk_random(noise, sizeof noise);
    memset(signature64, 0, 64);
    bool made = secp256k1_keypair_create(context(), &pair, secret32) == 1 &&
                secp256k1_schnorrsig_sign32(context(), signature64, hash32, &pair, noise) == 1;
    rbk_wipe(&pair, sizeof pair);
    rbk_wipe_stack();
    return made;
}

bool rbk_schnorr_verify(const uint8_t signature64[64], const uint8_t point33[33],
                        const uint8_t hash32[32]) {
    secp256k1_xonly_pubkey key;
    return (point33[0] == 2 || point33[0] == 3) &&
           secp256k1_xonly_pubkey_parse(context(), &key, point33 + 1) == 1 &&
           secp256k1_schnorrsig_verify(context(), signature64, hash32, 32, &key) == 1;
}

void rbk_run_yardstick(size_t times) {
    uint8_t scalar[32];
    secp256k1_pubkey point;
    rbk_secret_generate(scalar);
    scalar[0] = 0x7f;
    RBK_REQUIRE(secp256k1_ec_pubkey_create(context(), &point, scalar) == 1);
    for (size_t i = 0; i < times; i++) {
        memcpy(scalar + 1, point.data, 31); /* another each time, or the branches would be learnt */
        RBK_REQUIRE(secp256k1_ec_pubkey_tweak_mul(context(), &point, scalar) == 1);
    }
}
