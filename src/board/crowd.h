/* The server's connections, and which of them to cut so that nobody can starve the others.
 *
 * libmicrohttpd's own time-out only measures silence, and at its limit of connections it turns
 * newcomers away. Here a newcomer makes room: the address that holds the most loses its oldest
 * wait. Requests that a ticket or a token vouches for go last. Addresses are kept in memory alone.
 */
#ifndef RBK_BOARD_CROWD_H
#define RBK_BOARD_CROWD_H

#include <sys/socket.h>

#include "curve/point.h"

enum {
    RBK_MOST_CONNECTIONS = 900
};

typedef struct rbk_crowd rbk_crowd;
typedef struct rbk_visitor rbk_visitor;

typedef enum {
    RBK_VISIT_ASKING,    /* for a request's headers, or between requests */
    RBK_VISIT_SENDING,   /* for its body */
    RBK_VISIT_QUEUED,    /* for its proofs to be checked */
    RBK_VISIT_WORKING,   /* the board is; such a connection is never cut */
    RBK_VISIT_RECEIVING, /* its answer */
} rbk_visit_stage;

/* Any thread may call these. Times are milliseconds on a steady clock. */
rbk_crowd *rbk_crowd_new(void);
void rbk_crowd_free(rbk_crowd *crowd);

/* Cuts those that have overstayed. */
void rbk_crowd_sweep(rbk_crowd *crowd, uint64_t now);

/* The socket must stay open until the visitor leaves. Near the limit, another is cut. */
rbk_visitor *rbk_crowd_enter(rbk_crowd *crowd, int socket, const struct sockaddr *address,
                             uint64_t now);
void rbk_visitor_leave(rbk_visitor *visitor);

void rbk_visitor_advance(rbk_visitor *visitor, rbk_visit_stage stage, uint64_t now);

/* Of its request's body so far: all the bytes, and those in memory. Past a budget for the latter,
 * the address that holds the most loses its largest. */
void rbk_visitor_count(rbk_visitor *visitor, uint64_t received, size_t held);

/* Until its next request. Its body then counts against no budget. */
void rbk_visitor_vouch(rbk_visitor *visitor);

bool rbk_visitor_is_cut(rbk_visitor *visitor);

/* Vouches for it. A member uploads one opening at a time: an earlier upload under this tag is cut.
 */
void rbk_visitor_upload(rbk_visitor *visitor, const rbk_packed *tag);

#endif
