/* The proof that a submission's rows and norm commit to a valid input. */
#ifndef RBK_PROTOCOL_INPUT_PROOF_H
#define RBK_PROTOCOL_INPUT_PROOF_H

#include "protocol/round.h"
#include "zk/batch.h"

typedef struct {
    const rbk_packed *tag;
    const rbk_packed *rows;
    const rbk_packed *norm;
} rbk_input_statement;

/* What opens the statement's commitments. */
typedef struct {
    const int32_t *w;
    uint64_t norm;
    const rbk_scalar *row_blinders;
    rbk_scalar norm_blinder;
} rbk_input_opening;

size_t rbk_input_proof_size(const rbk_round *round);

/* Appends the proof. It verifies only if the input is valid. */
void rbk_input_prove(rbk_buffer *proof, const rbk_round *round,
                     const rbk_input_statement *statement, const rbk_input_opening *opening);

void rbk_input_verify(rbk_batch *batch, const rbk_round *round,
                      const rbk_input_statement *statement, rbk_span proof);

#endif
