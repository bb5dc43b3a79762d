/* The store of one node: a SQLite database, with blobs as files beside it. */
#ifndef RBK_STORE_SQLITE_H
#define RBK_STORE_SQLITE_H

#include "store/store.h"

#define RBK_DATABASE_FILE "board.db"

typedef enum {
    RBK_SQLITE_READ,   /* beside a running board; every write fails */
    RBK_SQLITE_WRITE,  /* brings its schema up to date */
    RBK_SQLITE_CREATE, /* the same, and makes it if there is none */
} rbk_sqlite_mode;

/* Opens the database in `dir`. */
RBK_CHECKED rbk_store *rbk_sqlite_open(const char *dir, rbk_sqlite_mode mode, rbk_error *err);

#endif
