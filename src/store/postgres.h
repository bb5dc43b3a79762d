/* A store that several nodes share: everything, blobs too, is in one PostgreSQL database. */
#ifndef RBK_STORE_POSTGRES_H
#define RBK_STORE_POSTGRES_H

#include "store/store.h"

/* `url` is a libpq connection URI, which no message repeats. It may list several hosts, of which
 * the primary is used. Brings the schema up to date; only `create` makes one. */
RBK_CHECKED rbk_store *rbk_postgres_open(const char *url, bool create, rbk_error *err);

#endif
