/* A round fixes the lowest variable X. With the later variables summed out, under their weights,
 * the rest is  c0 + c1 * X + c2 * X^2.  The prover sends c1 and c2, hidden. With the weights
 * (w0, w1) of X itself, c0 follows from  sum = (w0 + w1) * c0 + w1 * (c1 + c2).
 */
#include "zk/sumcheck.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "curve/scalars.h"
#include "zk/folding.h"

typedef struct {
    const rbk_folding *a, *b;
    size_t pairs;
    const rbk_scalar *within_block; /* the weights, as a product of two; or NULL */
    const rbk_scalar *of_block;
    rbk_scalar c0[RBK_MAX_THREADS], c2[RBK_MAX_THREADS];
} round_sums;

static void sum_block(void *context, size_t block, size_t worker) {
    round_sums *job = context;
    size_t first = block * RBK_FOLDING_BLOCK;
    size_t pairs = rbk_min(RBK_FOLDING_BLOCK, job->pairs - first);
    rbk_scalar a_room[2 * RBK_FOLDING_BLOCK], b_room[2 * RBK_FOLDING_BLOCK];
    rbk_scalar c0, c2;
    rbk_scalars_round(&c0, &c2, job->within_block,
                      rbk_folding_read(job->a, a_room, 2 * first, 2 * pairs),
                      rbk_folding_read(job->b, b_room, 2 * first, 2 * pairs), pairs);
    rbk_scalar weight = job->of_block != NULL ? job->of_block[block] : RBK_SCALAR_ONE;
    job->c0[worker] = rbk_scalar_mul_add(weight, c0, job->c0[worker]);
    job->c2[worker] = rbk_scalar_mul_add(weight, c2, job->c2[worker]);
}

/* Adds one product's part of c0 and c2. `later` holds the weights of the later variables. */
static void add_product(rbk_scalar *c0, rbk_scalar *c2, const rbk_folding pair[2],
                        const rbk_form *later) {
    round_sums job = {.a = &pair[0], .b = &pair[1]};
    job.pairs = rbk_ceil_div(rbk_folding_count(job.a), 2);
    size_t blocks = rbk_ceil_div(job.pairs, RBK_FOLDING_BLOCK);
    rbk_scalar *within_block = NULL;
    rbk_scalar *of_block = NULL;
    if (later != NULL) {
        unsigned low = rbk_ceil_log2(RBK_FOLDING_BLOCK);
        rbk_form within = rbk_form_slice(later, 0, low);
        rbk_form of = rbk_form_above(later, low);
        job.within_block = within_block =
            rbk_form_entries(&within, rbk_min(job.pairs, RBK_FOLDING_BLOCK));
        job.of_block = of_block = rbk_form_entries(&of, blocks);
    }
    rbk_parallel_for(blocks, sum_block, &job);
    for (size_t worker = 0; worker < rbk_threads(); worker++) {
        *c0 = rbk_scalar_add(*c0, job.c0[worker]);
        *c2 = rbk_scalar_add(*c2, job.c2[worker]);
    }
    free(within_block);
    free(of_block);
}

static rbk_hidden take_round(rbk_proof *p, rbk_form *point, rbk_hidden sum, const rbk_form *weights,
                             rbk_folding (*tables)[2], size_t count) {
    unsigned variable = point->variables;
    /* Both sides are divided by w0 + w1, which is 1 for eq and 2 for ones. */
    rbk_scalar half = rbk_scalar_half(RBK_SCALAR_ONE);
    rbk_scalar w1 = weights != NULL ? weights->factor[variable][1] : half;
    sum = weights != NULL ? sum : rbk_hidden_scale(p, half, sum);

    rbk_scalar c0 = RBK_SCALAR_ZERO, c1 = RBK_SCALAR_ZERO, c2 = RBK_SCALAR_ZERO;
    if (rbk_proving(p)) {
        rbk_form later = {0};
        if (weights != NULL) {
            later = rbk_form_above(weights, variable + 1);
        }
        for (size_t k = 0; k < count; k++) {
            add_product(&c0, &c2, tables[k], weights != NULL ? &later : NULL);
        }
        rbk_scalar rest = rbk_scalar_sub(rbk_hidden_value(p, sum), c0);
        c1 = rbk_scalar_sub(rbk_scalar_mul(rest, rbk_scalar_invert_var(w1)), c2);
    }
    rbk_hidden linear = rbk_hide(p, c1);
    rbk_hidden quadratic = rbk_hide(p, c2);
    rbk_scalar r = rbk_challenge(p);
    rbk_form_push_eq(point, r);
    for (size_t k = 0; k < count; k++) {
        rbk_folding_fix(&tables[k][0], r);
        rbk_folding_fix(&tables[k][1], r);
    }
    sum = rbk_hidden_add(p, sum, rbk_scalar_sub(r, w1), linear);
    return rbk_hidden_add(p, sum, rbk_scalar_sub(rbk_scalar_mul(r, r), w1), quadratic);
}

static rbk_scalar finish(rbk_folding *table) {
    rbk_scalar room;
    rbk_scalar end = *rbk_folding_read(table, &room, 0, 1);
    rbk_folding_free(table);
    return end;
}

rbk_hidden rbk_sumcheck(rbk_proof *p, rbk_form *point, rbk_hidden sum, unsigned variables,
                        const rbk_form *weights, rbk_product *products, size_t count) {
    RBK_REQUIRE(weights == NULL || weights->variables == variables);
    count = rbk_proving(p) ? count : 0;
    rbk_folding(*tables)[2] = rbk_alloc(count, sizeof *tables);
    for (size_t k = 0; k < count; k++) {
        tables[k][0].values = products[k].a;
        tables[k][1].values = products[k].b;
    }
    *point = (rbk_form){0};
    while (point->variables < variables) {
        sum = take_round(p, point, sum, weights, tables, count);
    }
    for (size_t k = 0; k < count; k++) {
        products[k].a_end = finish(&tables[k][0]);
        products[k].b_end = finish(&tables[k][1]);
    }
    free(tables);
    return sum;
}
