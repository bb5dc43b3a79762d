#include "cli/sandbox/synthetic.h"

#include <math.h>

#include "cli/sandbox/sandbox.h"

static const float LEARNING_RATE = 0.02F;

static size_t largest(const float scores[CLASSES]) {
    size_t best = 0;
    for (size_t k = 1; k < CLASSES; k++) {
        best = scores[k] > scores[best] ? k : best;
    }
    return best;
}

/* The labelling matrix is shared. Each client scales it, and has its own mean. */
typedef struct {
    double q[FEATURES + 1][CLASSES];
    double scale;
    double mean[FEATURES];
} source;

static sample draw_sample(const source *from, uint64_t *random) {
    sample drawn;
    for (size_t j = 0; j < FEATURES; j++) {
        drawn.x[j] = (float)(from->mean[j] + pow((double)j + 1, -0.6) * sandbox_normal(random));
    }
    float scores[CLASSES];
    for (size_t k = 0; k < CLASSES; k++) {
        double score = from->q[0][k];
        for (size_t j = 0; j < FEATURES; j++) {
            score += drawn.x[j] * from->q[j + 1][k];
        }
        scores[k] = (float)(from->scale * score + 0.1 * sandbox_normal(random));
    }
    drawn.label = largest(scores);
    return drawn;
}

void synthetic_draw(client_data *clients, size_t count, uint64_t *random) {
    source from;
    for (size_t j = 0; j <= FEATURES; j++) {
        for (size_t k = 0; k < CLASSES; k++) {
            from.q[j][k] = sandbox_normal(random);
        }
    }
    double centre = sandbox_normal(random);
    centre += sandbox_normal(random);
    for (client_data *client = clients; client < clients + count; client++) {
        from.scale = centre + 0.1 * sandbox_normal(random);
        double offset = sandbox_normal(random);
        for (size_t j = 0; j < FEATURES; j++) {
            from.mean[j] = offset + sandbox_normal(random);
        }
        for (size_t i = 0; i < TRAINING_SAMPLES; i++) {
            client->training[i] = draw_sample(&from, random);
        }
        for (size_t i = 0; i < TEST_SAMPLES; i++) {
            client->test[i] = draw_sample(&from, random);
        }
    }
}

void network_start(network *net, uint64_t *random) {
    for (size_t j = 0; j < PARAMETERS; j++) {
        net->values[j] = (float)(0.1 * sandbox_normal(random));
    }
}

static void forward(const layers *net, float hidden[HIDDEN], float scores[CLASSES],
                    const sample *input) {
    for (size_t h = 0; h < HIDDEN; h++) {
        float sum = net->hidden_bias[h];
        for (size_t j = 0; j < FEATURES; j++) {
            sum += net->hidden_weight[h][j] * input->x[j];
        }
        hidden[h] = fmaxf(sum, 0);
    }
    for (size_t k = 0; k < CLASSES; k++) {
        scores[k] = net->output_bias[k];
        for (size_t h = 0; h < HIDDEN; h++) {
            scores[k] += net->output_weight[k][h] * hidden[h];
        }
    }
}

/* Turns scores into the step that cross-entropy asks of each. */
static void to_steps(float scores[CLASSES], size_t label) {
    float top = scores[largest(scores)];
    float total = 0;
    for (size_t k = 0; k < CLASSES; k++) {
        scores[k] = expf(scores[k] - top);
        total += scores[k];
    }
    for (size_t k = 0; k < CLASSES; k++) {
        scores[k] = LEARNING_RATE * ((float)(k == label) - scores[k] / total);
    }
}

static void learn(layers *net, const sample *input) {
    float hidden[HIDDEN], steps[CLASSES];
    forward(net, hidden, steps, input);
    to_steps(steps, input->label);
    for (size_t h = 0; h < HIDDEN; h++) {
        float step = 0;
        for (size_t k = 0; hidden[h] > 0 && k < CLASSES; k++) {
            step += steps[k] * net->output_weight[k][h];
            net->output_weight[k][h] += steps[k] * hidden[h];
        }
        net->hidden_bias[h] += step;
        for (size_t j = 0; j < FEATURES; j++) {
            net->hidden_weight[h][j] += step * input->x[j];
        }
    }
    for (size_t k = 0; k < CLASSES; k++) {
        net->output_bias[k] += steps[k];
    }
}

void network_train(network *net, const client_data *data) {
    for (size_t i = 0; i < TRAINING_SAMPLES; i++) {
        learn(&net->of, &data->training[i]);
    }
}

double network_accuracy(const network *net, const client_data *clients, size_t count) {
    size_t right = 0;
    for (const client_data *client = clients; client < clients + count; client++) {
        for (const sample *input = client->test; input < client->test + TEST_SAMPLES; input++) {
            float hidden[HIDDEN], scores[CLASSES];
            forward(&net->of, hidden, scores, input);
            right += largest(scores) == input->label;
        }
    }
    return (double)right / (double)(count * TEST_SAMPLES);
}
