/* A board's HTTP routes as a source, over any way of making a GET request. */
#ifndef RBK_AUDIT_ROUTES_H
#define RBK_AUDIT_ROUTES_H

#include "audit/source.h"

enum {
    RBK_BODIES_AT_ONCE = 256 /* in one request */
};

/* In such a request's answer, stands for the length of a body that the board lacks. */
#define RBK_BODY_MISSING UINT32_MAX

/* `get` answers one request as a source answers an item: it sets `found`, `bytes` and `owned`. */
typedef struct {
    bool (*get)(void *context, rbk_item *item, const char *path, rbk_error *err);
    void *context;
} rbk_getter;

/* The getter must outlive it. */
rbk_source rbk_routes_source(rbk_getter *getter);

#endif
