/* A proof in progress, and its hidden scalars.
 *
 * The prover and the verifier run the same code on a proof. A hidden scalar is the point vG + rH.
 * The prover knows v and r. The verifier knows only how it is made from points that it received, so
 * a linear relation costs no group operation on either side.
 */
#ifndef RBK_ZK_PROOF_H
#define RBK_ZK_PROOF_H

#include "zk/batch.h"
#include "zk/form.h"
#include "zk/transcript.h"

typedef struct {
    size_t node;
} rbk_hidden;

typedef struct rbk_hidden_node rbk_hidden_node;
typedef struct rbk_claim rbk_claim;

typedef struct {
    rbk_transcript transcript;
    rbk_batch *batch; /* the verifier's; NULL for the prover */
    int check;        /* that the equations now being made belong to */
    rbk_hidden_node *nodes;
    size_t node_count, node_room;
    rbk_claim *claims; /* that wait for rbk_open */
    size_t claim_count;
} rbk_proof;

void rbk_prover_start(rbk_proof *p, rbk_buffer *out, const char *kind,
                      const uint8_t round_id32[32]);
void rbk_verifier_start(rbk_proof *p, rbk_batch *batch, int check, rbk_span bytes, const char *kind,
                        const uint8_t round_id32[32]);

static inline bool rbk_proving(const rbk_proof *p) {
    return p->batch == NULL;
}

/* Ends the equations so far, and gives those that follow to another check. */
void rbk_proof_check(rbk_proof *p, int check);

/* Wipes and frees. The verifier fails `form_check` for a proof that is malformed or too long. */
void rbk_proof_end(rbk_proof *p, int form_check);

rbk_scalar rbk_challenge(rbk_proof *p);

/* eq(r), for a point r of challenges. */
rbk_form rbk_challenge_point(rbk_proof *p, unsigned variables);

/* The prover's `value` comes back on both sides. */
rbk_scalar rbk_reveal(rbk_proof *p, rbk_scalar value);

/* Sends the prover's point. The verifier gets its slot. */
size_t rbk_send_point(rbk_proof *p, const rbk_point *point);

/* Sends value * G + blinder * H. The verifier gets its slot, and its arguments are ignored. */
size_t rbk_send_commitment(rbk_proof *p, rbk_scalar value, rbk_scalar blinder);

/* A random blinder or nonce for the prover, and zero for the verifier. */
rbk_scalar rbk_nonce(const rbk_proof *p);

/* Sends the prover's value, hidden. */
rbk_hidden rbk_hide(rbk_proof *p, rbk_scalar value);

/* A hidden scalar of the statement, which the prover can open. `point` outlives the batch. */
rbk_hidden rbk_adopt(rbk_proof *p, const rbk_packed *point, rbk_scalar value, rbk_scalar blinder);

rbk_hidden rbk_public(rbk_proof *p, rbk_scalar value);

/* x + factor * y */
rbk_hidden rbk_hidden_add(rbk_proof *p, rbk_hidden x, rbk_scalar factor, rbk_hidden y);
rbk_hidden rbk_hidden_sub(rbk_proof *p, rbk_hidden x, rbk_hidden y);
rbk_hidden rbk_hidden_scale(rbk_proof *p, rbk_scalar factor, rbk_hidden x);

/* sum_k c^(k+1) * X_k, over every scalar that was sent or adopted, in order. */
rbk_hidden rbk_hidden_all(rbk_proof *p, rbk_scalar c);

/* For the prover; zero for the verifier. */
rbk_scalar rbk_hidden_value(const rbk_proof *p, rbk_hidden x);
rbk_scalar rbk_hidden_blinder(const rbk_proof *p, rbk_hidden x);

/* For the verifier: adds multiple * X to the equation. */
void rbk_hidden_weigh(rbk_proof *p, rbk_hidden x, rbk_scalar multiple);

#endif
