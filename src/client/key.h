/* What is inside the public API's key. */
#ifndef RBK_CLIENT_KEY_H
#define RBK_CLIENT_KEY_H

#include "base/error.h"
#include "curve/point.h"
#include "roundbook/key.h"

struct rbk_key {
    char *path; /* for messages */
    rbk_packed point;
    char text[2 * sizeof(rbk_packed) + 1];
    bool has_secret;
    uint8_t secret[32];
};

RBK_CHECKED bool rbk_key_require_secret(const rbk_key *key, rbk_error *err);

#endif
