#include "board/crowd.h"

#include <netinet/in.h>
#include <pthread.h>
#include <string.h>

#include "base/memory.h"

enum {
    CROWDED = RBK_MOST_CONNECTIONS - 100, /* the rest is for those that are cut and not yet gone */
    HEADER_GRACE = 30000,
    BODY_GRACE = 60000,
    SLOWEST_BYTES = 8, /* that earn a millisecond */
    MOST_HELD = 256 << 20,
    ORIGIN_BITS = 12,
};

struct rbk_visitor {
    rbk_crowd *crowd;
    rbk_visitor *next, **link;
    int socket;
    size_t origin; /* a hash of its address */
    bool cut, vouched_for;
    rbk_visit_stage stage;
    uint64_t since, received;
    size_t held;
    rbk_packed tag;
};

/* The counts leave out those that have been cut. */
struct rbk_crowd {
    pthread_mutex_t lock;
    rbk_visitor *first;
    size_t count, held;
};

rbk_crowd *rbk_crowd_new(void) {
    rbk_crowd *crowd = rbk_alloc(1, sizeof *crowd);
    pthread_mutex_init(&crowd->lock, NULL);
    return crowd;
}

void rbk_crowd_free(rbk_crowd *crowd) {
    pthread_mutex_destroy(&crowd->lock);
    free(crowd);
}

static bool can_cut(const rbk_visitor *visitor) {
    return !visitor->cut && visitor->stage != RBK_VISIT_WORKING;
}

static void hold(rbk_visitor *visitor, size_t held) {
    if (!visitor->cut) {
        visitor->crowd->held += held - visitor->held;
        visitor->held = held;
    }
}

static void discount(rbk_visitor *visitor) {
    hold(visitor, 0);
    visitor->crowd->count -= !visitor->cut;
    visitor->cut = true;
}

static void cut(rbk_visitor *visitor) {
    discount(visitor);
    shutdown(visitor->socket, SHUT_RDWR);
}

static bool goes_before(const rbk_visitor *a, const rbk_visitor *b, const size_t *loads,
                        bool by_bytes) {
    if (a->vouched_for != b->vouched_for) {
        return b->vouched_for;
    }
    if (loads[a->origin] != loads[b->origin]) {
        return loads[a->origin] > loads[b->origin];
    }
    return by_bytes ? a->held >= b->held : a->since <= b->since;
}

static void make_room(const rbk_crowd *crowd, bool by_bytes) {
    size_t loads[1 << ORIGIN_BITS] = {0};
    for (const rbk_visitor *one = crowd->first; one != NULL; one = one->next) {
        loads[one->origin] += by_bytes ? one->held : !one->cut && !one->vouched_for;
    }
    rbk_visitor *chosen = NULL;
    for (rbk_visitor *one = crowd->first; one != NULL; one = one->next) {
        if (can_cut(one) && (!by_bytes || one->held > 0) &&
            (chosen == NULL || goes_before(one, chosen, loads, by_bytes))) {
            chosen = one;
        }
    }
    if (chosen != NULL) {
        cut(chosen);
    }
}

/* One party usually has a whole /64 of IPv6. */
static size_t origin_of(const struct sockaddr *address) {
    uint64_t bits = 0;
    if (address->sa_family == AF_INET) {
        bits = ((const struct sockaddr_in *)address)->sin_addr.s_addr;
    } else if (address->sa_family == AF_INET6) {
        const struct in6_addr *own = &((const struct sockaddr_in6 *)address)->sin6_addr;
        memcpy(&bits, own->s6_addr + (IN6_IS_ADDR_V4MAPPED(own) ? 8 : 0), sizeof bits);
    }
    return (size_t)(bits * 0x9e3779b97f4a7c15U >> (64 - ORIGIN_BITS));
}

void rbk_crowd_sweep(rbk_crowd *crowd, uint64_t now) {
    pthread_mutex_lock(&crowd->lock);
    for (rbk_visitor *one = crowd->first; one != NULL; one = one->next) {
        uint64_t grace = one->stage == RBK_VISIT_ASKING ? HEADER_GRACE : BODY_GRACE;
        if (!one->cut && one->stage <= RBK_VISIT_SENDING &&
            now > one->since + grace + one->received / SLOWEST_BYTES) {
            cut(one);
        }
    }
    pthread_mutex_unlock(&crowd->lock);
}

rbk_visitor *rbk_crowd_enter(rbk_crowd *crowd, int socket, const struct sockaddr *address,
                             uint64_t now) {
    rbk_visitor *visitor = rbk_alloc(1, sizeof *visitor);
    pthread_mutex_lock(&crowd->lock);
    if (crowd->count >= CROWDED) {
        make_room(crowd, false);
    }
    *visitor = (rbk_visitor){
        crowd,       crowd->first, &crowd->first, .socket = socket, .origin = origin_of(address),
        .since = now};
    if (crowd->first != NULL) {
        crowd->first->link = &visitor->next;
    }
    crowd->first = visitor;
    crowd->count++;
    pthread_mutex_unlock(&crowd->lock);
    return visitor;
}

void rbk_visitor_leave(rbk_visitor *visitor) {
    pthread_mutex_lock(&visitor->crowd->lock);
    discount(visitor);
    *visitor->link = visitor->next;
    if (visitor->next != NULL) {
        visitor->next->link = visitor->link;
    }
    pthread_mutex_unlock(&visitor->crowd->lock);
    free(visitor);
}

void rbk_visitor_advance(rbk_visitor *visitor, rbk_visit_stage stage, uint64_t now) {
    pthread_mutex_lock(&visitor->crowd->lock);
    visitor->stage = stage;
    visitor->since = now;
    visitor->received = 0;
    if (stage == RBK_VISIT_ASKING) {
        hold(visitor, 0);
        visitor->tag = (rbk_packed){0};
        visitor->vouched_for = false;
    }
    pthread_mutex_unlock(&visitor->crowd->lock);
}

void rbk_visitor_count(rbk_visitor *visitor, uint64_t received, size_t held) {
    rbk_crowd *crowd = visitor->crowd;
    pthread_mutex_lock(&crowd->lock);
    visitor->received = received;
    bool grows = !visitor->vouched_for && held > visitor->held;
    hold(visitor, visitor->vouched_for ? 0 : held);
    while (grows && crowd->held > MOST_HELD && can_cut(visitor)) {
        make_room(crowd, true);
    }
    pthread_mutex_unlock(&crowd->lock);
}

void rbk_visitor_vouch(rbk_visitor *visitor) {
    pthread_mutex_lock(&visitor->crowd->lock);
    visitor->vouched_for = true;
    hold(visitor, 0);
    pthread_mutex_unlock(&visitor->crowd->lock);
}

bool rbk_visitor_is_cut(rbk_visitor *visitor) {
    pthread_mutex_lock(&visitor->crowd->lock);
    bool is_cut = visitor->cut;
    pthread_mutex_unlock(&visitor->crowd->lock);
    return is_cut;
}

void rbk_visitor_upload(rbk_visitor *visitor, const rbk_packed *tag) {
    rbk_visitor_vouch(visitor);
    pthread_mutex_lock(&visitor->crowd->lock);
    for (rbk_visitor *one = visitor->crowd->first; one != NULL; one = one->next) {
        if (!one->cut && one->stage == RBK_VISIT_SENDING &&
            memcmp(&one->tag, tag, sizeof *tag) == 0) {
            cut(one);
        }
    }
    visitor->tag = *tag;
    pthread_mutex_unlock(&visitor->crowd->lock);
}
