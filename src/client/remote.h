/* A board, over HTTP, as the source of an auditor. */
#ifndef RBK_CLIENT_REMOTE_H
#define RBK_CLIENT_REMOTE_H

#include "client/session.h"
#include "ledger/request.h"

enum {
    RBK_BODIES_AT_ONCE = 256 /* in one request */
};

/* In such a request's answer, stands for the length of a body that the board lacks. */
#define RBK_BODY_MISSING UINT32_MAX

rbk_source rbk_remote_source(rbk_client *client);

/* Signs a request, at the board's own time. */
RBK_CHECKED bool rbk_remote_token(rbk_client *client, char token[RBK_TOKEN_SIZE],
                                  rbk_resource resource, const uint8_t round_id32[32],
                                  const rbk_key *key, rbk_error *err);

#endif
