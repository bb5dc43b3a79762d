/* A perceptron with ReLU layers and a softmax, trained by plain gradient descent.
 *
 * The study trains some four million local models, each too small for BLAS to pay. Here one vector
 * holds one unit's value for a whole batch, so any layer size fills the lanes, and gradients are
 * subtracted as they are formed.
 */
#include "native.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

typedef float lanes __attribute__((vector_size(4 * STUDY_BATCH), aligned(4), may_alias));
typedef int32_t lane_mask __attribute__((vector_size(4 * STUDY_BATCH)));

enum {
    BLOCK = 8 /* sums in flight, enough to hide the latency of a multiply-add */
};

/* out[r] += sum_k matrix[r * row_step + k * term_step] * in[k] */
static inline void add_product(lanes *out, size_t rows, const float *matrix, size_t row_step,
                               size_t term_step, const lanes *in, size_t terms) {
    size_t r = 0;
    for (; r + BLOCK <= rows; r += BLOCK) {
        lanes sums[BLOCK] = {0};
        for (size_t k = 0; k < terms; k++) {
            for (size_t b = 0; b < BLOCK; b++) {
                sums[b] += matrix[(r + b) * row_step + k * term_step] * in[k];
            }
        }
        for (size_t b = 0; b < BLOCK; b++) {
            out[r + b] += sums[b];
        }
    }
    for (; r < rows; r++) {
        lanes sum = {0};
        for (size_t k = 0; k < terms; k++) {
            sum += matrix[r * row_step + k * term_step] * in[k];
        }
        out[r] += sum;
    }
}

static void keep_where_positive(lanes *values, const lanes *gates, size_t count) {
    for (size_t i = 0; i < count; i++) {
        values[i] = (lanes)((lane_mask)values[i] & ~(gates[i] <= 0));
    }
}

static size_t count_units(const size_t *sizes, size_t layers) {
    size_t units = 0;
    for (size_t l = 0; l <= layers; l++) {
        units += sizes[l];
    }
    return units;
}

/* Fills `units` with each layer's values, the inputs first. Returns the model's length. */
static size_t forward(lanes *units, const float *model, const size_t *sizes, size_t layers,
                      const float *batch) {
    size_t at = 0;
    memcpy(units, batch, sizes[0] * sizeof(*units));
    for (size_t l = 0; l < layers; l++) {
        size_t inputs = sizes[l];
        size_t outputs = sizes[l + 1];
        lanes *out = units + inputs;
        for (size_t o = 0; o < outputs; o++) {
            out[o] = (lanes){0} + model[at + inputs * outputs + o];
        }
        add_product(out, outputs, model + at, 1, outputs, units, inputs);
        if (l + 1 < layers) {
            keep_where_positive(out, out, outputs);
        }
        at += (inputs + 1) * outputs;
        units = out;
    }
    return at;
}

/* The step that the cross-entropy asks of each score: rate * (one-hot - softmax) / batch. */
static void score_steps(lanes *steps, const lanes *scores, size_t classes, const int32_t *labels,
                        float rate) {
    for (size_t s = 0; s < STUDY_BATCH; s++) {
        float top = scores[0][s];
        float total = 0;
        for (size_t c = 1; c < classes; c++) {
            top = scores[c][s] > top ? scores[c][s] : top;
        }
        for (size_t c = 0; c < classes; c++) {
            /* The floor keeps slow subnormal numbers out of the products. */
            float below = scores[c][s] - top;
            steps[c][s] = expf(below < -30 ? -30 : below);
            total += steps[c][s];
        }
        for (size_t c = 0; c < classes; c++) {
            float wanted = (size_t)labels[s] == c ? 1 : 0;
            steps[c][s] = rate / STUDY_BATCH * (wanted - steps[c][s] / total);
        }
    }
}

static inline void add_lanes(float *to, const lanes *sum, size_t width) {
    if (width == STUDY_BATCH) {
        *(lanes *)to += *sum;
        return;
    }
    for (size_t o = 0; o < width; o++) {
        to[o] += (*sum)[o];
    }
}

/* weight[i][o] += sum_s in[i][s] * steps[o][s], with lanes now running over the outputs. */
static void step_layer(float *layer, const lanes *in, size_t inputs, const lanes *steps,
                       size_t outputs) {
    for (size_t first = 0; first < outputs; first += STUDY_BATCH) {
        size_t width = rbk_min(STUDY_BATCH, outputs - first);
        lanes by_sample[STUDY_BATCH] = {0};
        lanes bias = {0};
        for (size_t o = 0; o < width; o++) {
            for (size_t s = 0; s < STUDY_BATCH; s++) {
                ((float *)by_sample)[s * STUDY_BATCH + o] = steps[first + o][s];
            }
        }
        for (size_t i = 0; i < inputs; i++) {
            const float *values = (const float *)&in[i];
            lanes sum = {0};
            for (size_t s = 0; s < STUDY_BATCH; s++) {
                sum += values[s] * by_sample[s];
            }
            add_lanes(layer + i * outputs + first, &sum, width);
        }
        for (size_t s = 0; s < STUDY_BATCH; s++) {
            bias += by_sample[s];
        }
        add_lanes(layer + inputs * outputs + first, &bias, width);
    }
}

void study_train(float *model, const size_t *sizes, size_t layers, const float *samples,
                 const int32_t *labels, size_t batches, float rate) {
    size_t count = count_units(sizes, layers);
    lanes *units = aligned_alloc(sizeof(lanes), 2 * count * sizeof(lanes));
    RBK_REQUIRE(units != NULL);
    lanes *steps = units + count;

    for (size_t b = 0; b < batches; b++) {
        const float *batch = samples + b * sizes[0] * STUDY_BATCH;
        float *layer = model + forward(units, model, sizes, layers, batch);
        size_t out = count - sizes[layers];
        score_steps(steps + out, units + out, sizes[layers], labels + b * STUDY_BATCH, rate);
        for (size_t l = layers; l-- > 0;) {
            size_t inputs = sizes[l];
            size_t outputs = sizes[l + 1];
            size_t in = out - inputs;
            layer -= (inputs + 1) * outputs;
            if (l > 0) {
                memset(steps + in, 0, inputs * sizeof(*steps));
                add_product(steps + in, inputs, layer, outputs, 1, steps + out, outputs);
                keep_where_positive(steps + in, units + in, inputs);
            }
            step_layer(layer, units + in, inputs, steps + out, outputs);
            out = in;
        }
    }
    free(units);
}

void study_predict(int32_t *labels, const float *model, const size_t *sizes, size_t layers,
                   const float *samples, size_t batches) {
    size_t count = count_units(sizes, layers);
    lanes *units = rbk_alloc(count, sizeof(*units));
    const lanes *scores = units + count - sizes[layers];

    for (size_t b = 0; b < batches; b++) {
        forward(units, model, sizes, layers, samples + b * sizes[0] * STUDY_BATCH);
        for (size_t s = 0; s < STUDY_BATCH; s++) {
            size_t best = 0;
            for (size_t c = 1; c < sizes[layers]; c++) {
                best = scores[c][s] > scores[best][s] ? c : best;
            }
            labels[b * STUDY_BATCH + s] = isnan(scores[best][s]) ? -1 : (int32_t)best;
        }
    }
    free(units);
}
