/* The store of one node: a SQLite database, with blobs as files beside it. */
#ifndef RBK_STORE_SQLITE_H
#define RBK_STORE_SQLITE_H

#include "store/store.h"

#define RBK_DATABASE_FILE "board.db"

/* Opens the database in `dir`, and brings its schema up to date. Only `create` makes one. */
RBK_CHECKED rbk_store *rbk_sqlite_open(const char *dir, bool create, rbk_error *err);

#endif
