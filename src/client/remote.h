/* A board, over HTTP, as the source of an auditor. */
#ifndef RBK_CLIENT_REMOTE_H
#define RBK_CLIENT_REMOTE_H

#include "client/session.h"
#include "ledger/request.h"

rbk_source rbk_remote_source(rbk_client *client);

/* Signs a request, at the board's own time. */
RBK_CHECKED bool rbk_remote_token(rbk_client *client, char token[RBK_TOKEN_SIZE],
                                  rbk_resource resource, const uint8_t round_id32[32],
                                  const rbk_key *key, rbk_error *err);

#endif
