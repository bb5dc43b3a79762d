/* What the study calls through ctypes: local training, and the library's own rule. */
#ifndef STUDY_NATIVE_H
#define STUDY_NATIVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "roundbook/error.h"

enum {
    STUDY_BATCH = 16
};

/* A network has `layers` layers between sizes[0], ..., sizes[layers] units. Its model is, for each
 * layer, the weights as [input][output] and then the biases. Samples come in batches, each stored
 * as [feature][STUDY_BATCH]. */

/* One step of gradient descent on the mean cross-entropy of each batch in turn. */
RBK_API void study_train(float *model, const size_t *sizes, size_t layers, const float *samples,
                         const int32_t *labels, size_t batches, float rate);

/* Writes -1 for a sample whose scores are not numbers. */
RBK_API void study_predict(int32_t *labels, const float *model, const size_t *sizes, size_t layers,
                           const float *samples, size_t batches);

/* False if the library would refuse to submit this update. */
RBK_API bool study_encode(int32_t *w, uint64_t *norm, const float *update, size_t dim);

/* Applies the default policy, with the given `select` and `norms`, to `count` rows of `w`. Returns
 * RBK_OK, RBK_NOTHING for "no model", or RBK_BAD_INPUT if the library refuses the policy. */
RBK_API rbk_status study_aggregate(double *model, bool *selected, const char *select,
                                   const char *norm_policy, const int32_t *w, const uint64_t *norms,
                                   size_t count, size_t dim);

#endif
