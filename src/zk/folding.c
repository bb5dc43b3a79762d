#include "zk/folding.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "curve/scalars.h"

enum {
    TAIL = 256,
    SHORT = 1 << 19, /* entries that are worth storing rather than looking up */
};

size_t rbk_folding_count(const rbk_folding *table) {
    return rbk_ceil_div(table->values.count, (size_t)1 << table->depth);
}

const rbk_scalar *rbk_folding_read(const rbk_folding *table, rbk_scalar *room, size_t first,
                                   size_t count) {
    const rbk_values *values = &table->values;
    if (table->depth == 0) {
        return rbk_values_read(values, room, first, count);
    }
    size_t span = (size_t)1 << table->depth;
    size_t full = values->count / span;
    size_t whole = first < full ? rbk_min(count, full - first) : 0;
    for (size_t i = 0; i < whole; i++) {
        room[i] = table->lookups[0][values->symbols[(first + i) * span]];
    }
    for (size_t s = 1; whole > 0 && s < span; s++) {
        rbk_scalars_add_lookup(room, whole, table->lookups[s], values->symbols + first * span + s,
                               span);
    }
    for (size_t i = whole; i < count; i++) {
        room[i] = RBK_SCALAR_ZERO;
        for (size_t s = 0, j = (first + i) * span; s < span; s++, j++) {
            size_t symbol = j < values->count ? values->symbols[j] : TAIL;
            room[i] = rbk_scalar_add(room[i], table->lookups[s][symbol]);
        }
    }
    return room;
}

static void deepen(rbk_folding *table, rbk_scalar r) {
    size_t span = (size_t)1 << table->depth;
    if (table->depth == 0) {
        table->lookups = rbk_alloc(1, sizeof *table->lookups);
        for (size_t v = 0; v <= TAIL; v++) {
            table->lookups[0][v] = v < TAIL ? table->values.table256[v] : table->values.tail;
        }
    }
    rbk_scalar(*deeper)[257] = rbk_alloc(2 * span, sizeof *deeper);
    for (size_t s = 0; s < span; s++) {
        rbk_scalars_scale(deeper[s], table->lookups[s], 257, rbk_scalar_sub(RBK_SCALAR_ONE, r));
        rbk_scalars_scale(deeper[span + s], table->lookups[s], 257, r);
    }
    free(table->lookups);
    table->lookups = deeper;
    table->depth++;
}

typedef struct {
    const rbk_folding *table;
    rbk_scalar *out;
    size_t pairs;
    rbk_scalar r;
} fixing;

static void fix_block(void *context, size_t index, size_t worker) {
    (void)worker;
    const fixing *job = context;
    size_t first = index * RBK_FOLDING_BLOCK;
    size_t pairs = rbk_min(RBK_FOLDING_BLOCK, job->pairs - first);
    rbk_scalar room[2 * RBK_FOLDING_BLOCK];
    rbk_scalars_fold(job->out + first, rbk_folding_read(job->table, room, 2 * first, 2 * pairs),
                     pairs, job->r);
}

void rbk_folding_fix(rbk_folding *table, rbk_scalar r) {
    size_t pairs = rbk_ceil_div(rbk_folding_count(table), 2);
    if (table->values.symbols != NULL && (table->depth == 0 || pairs > SHORT)) {
        deepen(table, r);
        return;
    }
    rbk_scalar *out = rbk_resize(NULL, pairs, sizeof *out);
    rbk_parallel_for(rbk_ceil_div(pairs, RBK_FOLDING_BLOCK), fix_block,
                     &(fixing){table, out, pairs, r});
    rbk_values folded = {.count = pairs, .scalars = out, .tail = table->values.tail};
    rbk_folding_free(table);
    *table = (rbk_folding){.values = folded, .owned = out, .owned_count = pairs};
}

void rbk_folding_free(rbk_folding *table) {
    rbk_free_secret(table->owned, table->owned_count, sizeof *table->owned);
    free(table->lookups);
    *table = (rbk_folding){0};
}
