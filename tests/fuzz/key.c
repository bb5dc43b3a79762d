/* Key files and trust files. */
#include "fuzz.h"

#include "base/crypto.h"
#include "client/keyfile.h"
#include "ledger/trust.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *path = as_file((rbk_span){data, size});
    uint8_t key[33];
    rbk_error err;
    rbk_trust *trust = rbk_trust_parse((rbk_span){data, size}, &err);
    int readings = trust != NULL;
    if (trust != NULL) {
        RBK_REQUIRE(rbk_trust_log(trust, 0) != NULL);
        (void)!rbk_trust_quorum(trust, &(size_t){0},
                                rbk_span_of("text\n\n\xe2\x80\x94 a AAAAAAA=\n"), &err);
    }
    readings += rbk_keyfile_read_public(key, path, &err);
    readings += rbk_keyfile_read_private(key, path, RBK_KEYFILE_ED25519, &err);
    readings += rbk_keyfile_read_private(key, path, RBK_KEYFILE_SECP256K1, &err);
    RBK_REQUIRE(readings <= 1);
    rbk_trust_free(trust);
    return 0;
}
