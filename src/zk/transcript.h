/* A proof is a byte string that the prover writes and the verifier reads through a transcript, so
 * nothing is read without being hashed. Both sides make the same calls in the same order.
 *
 * The hash takes:  len(label) || label || round id,  with label = "roundbook/1/" || kind;
 * then each part of the statement, behind its 64-bit length; then every byte of the proof.
 */
#ifndef RBK_ZK_TRANSCRIPT_H
#define RBK_ZK_TRANSCRIPT_H

#include "base/bytes.h"
#include "base/crypto.h"
#include "curve/point.h"

typedef struct {
    rbk_hasher hasher;
    rbk_buffer *out; /* the prover's */
    rbk_reader in;   /* the verifier's */
} rbk_transcript;

/* The prover's transcript, which appends to `proof`. */
void rbk_transcript_write(rbk_transcript *t, rbk_buffer *proof, const char *kind,
                          const uint8_t round_id32[32]);

/* The verifier's. After a short or non-canonical read it gives zeros, and cannot finish. */
void rbk_transcript_read(rbk_transcript *t, rbk_span proof, const char *kind,
                         const uint8_t round_id32[32]);

/* Hashes a part of the statement, which both sides already have. */
void rbk_transcript_state(rbk_transcript *t, const void *data, size_t len);

/* The prover sends these, and the verifier receives into them. Points stay packed: the verifier
 * hands each to its batch, which refuses any that is not on the curve. */
void rbk_transcript_points(rbk_transcript *t, rbk_packed *points, size_t count);
void rbk_transcript_scalar(rbk_transcript *t, rbk_scalar *scalar);

/* Full-size and never zero. */
rbk_scalar rbk_transcript_challenge(rbk_transcript *t);

/* For the verifier: whether the proof was well formed, and no byte is left. */
RBK_CHECKED bool rbk_transcript_finish(const rbk_transcript *t);

#endif
