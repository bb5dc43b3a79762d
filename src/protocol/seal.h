/* Sealed openings: what opens a submission's commitments, encrypted to the aggregator.
 *
 * The plaintext starts with w, as 32-bit little-endian integers, so any part of it can be read
 * alone. The norm and the blinders follow.
 */
#ifndef RBK_PROTOCOL_SEAL_H
#define RBK_PROTOCOL_SEAL_H

#include "protocol/input_proof.h"
#include "protocol/submission.h"

/* Where the sealed openings of a finalized set are, by position in it. `read` may be called from
 * several threads at once. It fails unless the opening has rbk_sealed_size bytes exactly. */
typedef struct {
    bool (*read)(void *context, uint8_t *out, size_t len, size_t position, uint64_t offset,
                 rbk_error *err);
    void *context;
} rbk_sealed_source;

/* The cipher's key, from the point that the ephemeral key and the aggregator's share. */
void rbk_seal_key(uint8_t key32[32], const rbk_round *round, const rbk_packed *tag,
                  const rbk_packed *shared);

/* Appends the sealed opening. */
void rbk_seal(rbk_buffer *sealed, const rbk_round *round, const uint8_t key32[32],
              const rbk_input_opening *opening);

/* Decrypts a whole sealed opening where it lies, which must be aligned as malloc aligns. `opening`
 * then points into it and at `row_blinders`. False if a blinder is not canonical or the input is
 * not valid. Whether it opens the commitments is the caller's to check. */
RBK_CHECKED bool rbk_unseal(rbk_input_opening *opening, rbk_scalar *row_blinders, uint8_t *sealed,
                            const rbk_round *round, const uint8_t key32[32]);

#endif
