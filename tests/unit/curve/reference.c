#include "curve/reference.h"

#include <openssl/bn.h>
#include <secp256k1.h>

void awkward_bytes(seeded *random, uint8_t bytes32[32]) {
    uint64_t kind = seeded_below(random, 6);
    seeded_fill(random, bytes32, 32);
    if (kind < 2) {
        memset(bytes32, kind == 0 ? 0 : 255, 27 + seeded_below(random, 6));
    } else if (kind == 2) {
        for (size_t i = 0; i < 32; i += 4) {
            memset(bytes32 + i, bytes32[i] < 128 ? 0 : 255, 4);
        }
    } else if (kind == 3) {
        memset(bytes32, 0, 32);
        bytes32[seeded_below(random, 32)] = (uint8_t)(1U << seeded_below(random, 8));
    }
}

rbk_scalar awkward_scalar(seeded *random) {
    uint8_t bytes[32];
    rbk_scalar scalar;
    awkward_bytes(random, bytes);
    rbk_scalar_reduce(&scalar, bytes);
    return seeded_below(random, 2) == 0 ? scalar : rbk_scalar_neg(scalar);
}

rbk_scalar *awkward_scalars(seeded *random, size_t count) {
    rbk_scalar *scalars = rbk_alloc(count, sizeof *scalars);
    for (size_t i = 0; i < count; i++) {
        scalars[i] = awkward_scalar(random);
    }
    return scalars;
}

void reference_mul_add(uint64_t out[4], const uint64_t a[4], const uint64_t b[4],
                       const uint64_t c[4], bool field) {
    BN_CTX *context = BN_CTX_new();
    BIGNUM *modulus = NULL;
    BIGNUM *x = BN_lebin2bn((const uint8_t *)a, 32, NULL);
    BIGNUM *y = BN_lebin2bn((const uint8_t *)b, 32, NULL);
    BIGNUM *z = BN_lebin2bn((const uint8_t *)c, 32, NULL);
    RBK_REQUIRE(
        BN_hex2bn(&modulus,
                  field ? "FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEFFFFFC2F"
                        : "FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141") &&
        BN_mul(x, x, y, context) && BN_mod_add(x, x, z, modulus, context) &&
        BN_bn2lebinpad(x, (uint8_t *)out, 32) == 32);
    BN_free(x);
    BN_free(y);
    BN_free(z);
    BN_free(modulus);
    BN_CTX_free(context);
}

rbk_point reference_msm(const rbk_scalar *scalars, const rbk_point *points, size_t count) {
    const secp256k1_context *context = secp256k1_context_static;
    secp256k1_pubkey *terms = rbk_alloc(count, sizeof *terms);
    const secp256k1_pubkey **list = (const secp256k1_pubkey **)rbk_alloc(count, sizeof(void *));
    uint8_t bytes[65] = {4};
    size_t used = 0;
    for (size_t i = 0; i < count; i++) {
        if (!rbk_point_is_identity(&points[i]) && !rbk_scalar_is_zero(&scalars[i])) {
            rbk_field_encode(bytes + 1, &points[i].x);
            rbk_field_encode(bytes + 33, &points[i].y);
            RBK_REQUIRE(secp256k1_ec_pubkey_parse(context, &terms[i], bytes, 65));
            rbk_scalar_encode(bytes + 1, &scalars[i]);
            RBK_REQUIRE(secp256k1_ec_pubkey_tweak_mul(context, &terms[i], bytes + 1));
            list[used++] = &terms[i];
        }
    }
    rbk_point out = {0};
    secp256k1_pubkey sum;
    size_t len = sizeof bytes;
    if (used > 0 && secp256k1_ec_pubkey_combine(context, &sum, list, used)) {
        secp256k1_ec_pubkey_serialize(context, bytes, &len, &sum, SECP256K1_EC_UNCOMPRESSED);
        RBK_REQUIRE(rbk_field_decode(&out.x, bytes + 1) && rbk_field_decode(&out.y, bytes + 33));
    }
    free((void *)list);
    free(terms);
    return out;
}
