#include "board/crowd.h"

#include <pthread.h>
#include <string.h>
#include <sys/socket.h>

#include "base/memory.h"

enum {
    CROWDED = RBK_MOST_CONNECTIONS - 100, /* the rest is for those that are cut and not yet gone */
    HEADER_GRACE = 30000,
    BODY_GRACE = 60000,
    SLOWEST_BYTES = 8, /* that earn a millisecond */
    MOST_HELD = 256 << 20,
};

struct rbk_visitor {
    rbk_crowd *crowd;
    rbk_visitor *next, **link;
    int socket;
    bool cut;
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

static uint64_t standing(const rbk_visitor *visitor) {
    return visitor->since + visitor->received / SLOWEST_BYTES;
}

static uint64_t lightness(const rbk_visitor *visitor) {
    return UINT64_MAX - visitor->held;
}

static void cut_least(const rbk_crowd *crowd, uint64_t (*worth)(const rbk_visitor *visitor)) {
    rbk_visitor *least = NULL;
    for (rbk_visitor *one = crowd->first; one != NULL; one = one->next) {
        least = can_cut(one) && (least == NULL || worth(one) <= worth(least)) ? one : least;
    }
    if (least != NULL) {
        cut(least);
    }
}

void rbk_crowd_sweep(rbk_crowd *crowd, uint64_t now) {
    pthread_mutex_lock(&crowd->lock);
    for (rbk_visitor *one = crowd->first; one != NULL; one = one->next) {
        uint64_t grace = one->stage == RBK_VISIT_ASKING ? HEADER_GRACE : BODY_GRACE;
        if (!one->cut && one->stage <= RBK_VISIT_SENDING && now > standing(one) + grace) {
            cut(one);
        }
    }
    pthread_mutex_unlock(&crowd->lock);
}

rbk_visitor *rbk_crowd_enter(rbk_crowd *crowd, int socket, uint64_t now) {
    rbk_visitor *visitor = rbk_alloc(1, sizeof *visitor);
    pthread_mutex_lock(&crowd->lock);
    if (crowd->count >= CROWDED) {
        cut_least(crowd, standing);
    }
    *visitor = (rbk_visitor){crowd, crowd->first, &crowd->first, .socket = socket, .since = now};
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
    }
    pthread_mutex_unlock(&visitor->crowd->lock);
}

void rbk_visitor_count(rbk_visitor *visitor, uint64_t received, size_t held) {
    rbk_crowd *crowd = visitor->crowd;
    pthread_mutex_lock(&crowd->lock);
    visitor->received = received;
    bool grows = held > visitor->held;
    hold(visitor, held);
    while (grows && crowd->held > MOST_HELD && can_cut(visitor)) {
        cut_least(crowd, lightness);
    }
    pthread_mutex_unlock(&crowd->lock);
}

void rbk_visitor_upload(rbk_visitor *visitor, const rbk_packed *tag) {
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
