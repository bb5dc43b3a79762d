/* The released model: z as 32-bit little-endian integers, then the blinders of its rows. */
#ifndef RBK_PROTOCOL_MODEL_H
#define RBK_PROTOCOL_MODEL_H

#include "protocol/round.h"

size_t rbk_model_size(const rbk_round *round);

/* The round's `dim` real values, from a model that has verified. */
void rbk_model_values(double *out, const rbk_round *round, rbk_span model, unsigned exponent);

#endif
