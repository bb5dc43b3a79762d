#include "zk/transcript.h"

static void start(rbk_transcript *t, const char *kind, const uint8_t round_id32[32]) {
    rbk_hasher_start(&t->hasher, kind);
    rbk_hasher_update(&t->hasher, round_id32, 32);
}

void rbk_transcript_write(rbk_transcript *t, rbk_buffer *proof, const char *kind,
                          const uint8_t round_id32[32]) {
    *t = (rbk_transcript){.out = proof};
    start(t, kind, round_id32);
}

void rbk_transcript_read(rbk_transcript *t, rbk_span proof, const char *kind,
                         const uint8_t round_id32[32]) {
    *t = (rbk_transcript){.in = rbk_reader_of(proof)};
    start(t, kind, round_id32);
}

void rbk_transcript_state(rbk_transcript *t, const void *data, size_t len) {
    uint8_t length[8];
    for (size_t i = 0; i < sizeof length; i++) {
        length[i] = (uint8_t)((uint64_t)len >> (56 - 8 * i));
    }
    rbk_hasher_update(&t->hasher, length, sizeof length);
    rbk_hasher_update(&t->hasher, data, len);
}

static void exchange(rbk_transcript *t, void *bytes, size_t len) {
    if (t->out != NULL) {
        rbk_put(t->out, bytes, len);
    } else {
        rbk_get(&t->in, bytes, len);
    }
    rbk_hasher_update(&t->hasher, bytes, len);
}

void rbk_transcript_points(rbk_transcript *t, rbk_packed *points, size_t count) {
    exchange(t, points, count * sizeof *points);
}

void rbk_transcript_scalar(rbk_transcript *t, rbk_scalar *scalar) {
    uint8_t bytes[32] = {0};
    if (t->out != NULL) {
        rbk_scalar_encode(bytes, scalar);
    }
    exchange(t, bytes, sizeof bytes);
    if (t->out == NULL && !rbk_scalar_decode(scalar, bytes)) {
        t->in.failed = true;
    }
}

/* The hash of all so far. It is hashed in too, so that the next challenge differs. */
rbk_scalar rbk_transcript_challenge(rbk_transcript *t) {
    rbk_scalar challenge;
    do {
        uint8_t digest[32];
        rbk_hasher so_far = t->hasher;
        rbk_hasher_final(&so_far, digest);
        rbk_hasher_update(&t->hasher, digest, sizeof digest);
        rbk_scalar_reduce(&challenge, digest);
    } while (rbk_scalar_is_zero(&challenge));
    return challenge;
}

bool rbk_transcript_finish(const rbk_transcript *t) {
    return rbk_reader_done(&t->in);
}
