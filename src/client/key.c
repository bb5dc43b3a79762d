#include "client/key.h"

#include <string.h>

#include "base/codec.h"
#include "base/crypto.h"
#include "base/memory.h"
#include "base/text.h"
#include "client/keyfile.h"

static rbk_key *key_new(const char *path, bool has_secret) {
    rbk_key *key = rbk_alloc(1, sizeof *key);
    key->path = rbk_text_copy(path);
    key->has_secret = has_secret;
    return key;
}

static rbk_key *key_finish(rbk_key *key, bool loaded) {
    if (!loaded) {
        rbk_key_free(key);
        return NULL;
    }
    if (key->has_secret) {
        RBK_REQUIRE(rbk_secret_public(key->point.bytes, key->secret));
    }
    rbk_hex_encode(key->text, key->point.bytes, sizeof key->point.bytes);
    return key;
}

rbk_key *rbk_key_generate(const char *path, rbk_error *err) {
    rbk_key *key = key_new(path, true);
    rbk_secret_generate(key->secret);
    return key_finish(key, rbk_keyfile_write_pair(path, key->secret, err));
}

rbk_key *rbk_key_read_private(const char *path, rbk_error *err) {
    rbk_key *key = key_new(path, true);
    return key_finish(key, rbk_keyfile_read_private(key->secret, path, RBK_KEYFILE_SECP256K1, err));
}

rbk_key *rbk_key_read_public(const char *path, rbk_error *err) {
    rbk_key *key = key_new(path, false);
    return key_finish(key, rbk_keyfile_read_public(key->point.bytes, path, err));
}

const char *rbk_key_text(const rbk_key *key) {
    return key->text;
}

void rbk_key_free(rbk_key *key) {
    if (key != NULL) {
        free(key->path);
        rbk_free_secret(key, 1, sizeof *key);
    }
}

bool rbk_key_require_secret(const rbk_key *key, rbk_error *err) {
    return key->has_secret ||
           rbk_fail(err, RBK_BAD_INPUT, "public_key_given",
                    "%s is a public key, and this needs the private one", key->path);
}
