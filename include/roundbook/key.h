/* The keys of members, managers and aggregators. A key never changes, so threads may share one. */
#ifndef ROUNDBOOK_KEY_H
#define ROUNDBOOK_KEY_H

#include "roundbook/error.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct rbk_key rbk_key;

/* Makes a private key and writes it to `path` (mode 0600), and its public key to `path`.pub.
 * Fails if either file exists. */
RBK_API RBK_CHECKED rbk_key *rbk_key_generate(const char *path, rbk_error *err);

/* Each refuses a file that holds the other kind. Where a function needs a public key, a private
 * one stands for its public half. */
RBK_API RBK_CHECKED rbk_key *rbk_key_read_private(const char *path, rbk_error *err);
RBK_API RBK_CHECKED rbk_key *rbk_key_read_public(const char *path, rbk_error *err);

/* The public key in hexadecimal, as reports show it. The key owns the text. */
RBK_API const char *rbk_key_text(const rbk_key *key);

/* Wipes the secret. Accepts NULL. */
RBK_API void rbk_key_free(rbk_key *key);

#ifdef __cplusplus
}
#endif

#endif
