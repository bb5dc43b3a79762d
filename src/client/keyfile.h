/* Key files. Each is two lines of text:
 *
 *     roundbook private|public key 1 secp256k1|ed25519
 *     hex(key || the first 4 bytes of SHA-256(first line || "\n" || key))
 *
 * A reader takes any white space between words and digits, "#" comments, the ">" of a quoted
 * e-mail, and UTF-16. A writer never replaces a file, and syncs what it writes.
 */
#ifndef RBK_CLIENT_KEYFILE_H
#define RBK_CLIENT_KEYFILE_H

#include <stdint.h>

#include "base/error.h"

typedef enum {
    RBK_KEYFILE_SECP256K1, /* members, managers and aggregators */
    RBK_KEYFILE_ED25519,   /* a board's seed; its public key is in the trust file */
} rbk_keyfile_kind;

/* Mode 0600. */
RBK_CHECKED bool rbk_keyfile_write_private(const char *path, rbk_keyfile_kind kind,
                                           const uint8_t secret32[32], rbk_error *err);

/* A secp256k1 secret to `path` and its point to `path`.pub: both files or neither. */
RBK_CHECKED bool rbk_keyfile_write_pair(const char *path, const uint8_t secret32[32],
                                        rbk_error *err);

/* What these return is a valid secret or point. Their errors never quote the file's contents. */
RBK_CHECKED bool rbk_keyfile_read_private(uint8_t secret32[32], const char *path,
                                          rbk_keyfile_kind kind, rbk_error *err);
RBK_CHECKED bool rbk_keyfile_read_public(uint8_t point33[33], const char *path, rbk_error *err);

#endif
