/* A hash table from keys to positions in the caller's own array, which holds the keys. */
#ifndef RBK_BASE_INDEX_H
#define RBK_BASE_INDEX_H

#include "base/bytes.h"

/* {0} is empty. */
typedef struct {
    struct rbk_index_slot *slots;
    size_t room, count;
} rbk_index;

/* A key may have several positions. Each is below 2^32 - 1. */
void rbk_index_add(rbk_index *index, rbk_span key, size_t position);

/* Gives each position that may have this key, in no order; the caller compares. Start `cursor` at
 * 0. */
bool rbk_index_next(const rbk_index *index, size_t *position, size_t *cursor, rbk_span key);

void rbk_index_free(rbk_index *index);

#endif
