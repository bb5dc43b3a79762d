/* LEAF's Synthetic task, and a network with one hidden layer that learns it. */
#ifndef RBK_CLI_SANDBOX_SYNTHETIC_H
#define RBK_CLI_SANDBOX_SYNTHETIC_H

#include <stddef.h>
#include <stdint.h>

enum {
    FEATURES = 60,
    HIDDEN = 32,
    CLASSES = 5,
    TRAINING_SAMPLES = 400,
    TEST_SAMPLES = 200,
};

typedef struct {
    float x[FEATURES];
    size_t label;
} sample;

typedef struct {
    sample training[TRAINING_SAMPLES];
    sample test[TEST_SAMPLES];
} client_data;

/* In the order of a task's layout: by name. */
typedef struct {
    float hidden_bias[HIDDEN];
    float hidden_weight[HIDDEN][FEATURES];
    float output_bias[CLASSES];
    float output_weight[CLASSES][HIDDEN];
} layers;

enum {
    PARAMETERS = sizeof(layers) / sizeof(float)
};

typedef union {
    layers of;
    float values[PARAMETERS];
} network;

void synthetic_draw(client_data *clients, size_t count, uint64_t *random);

void network_start(network *net, uint64_t *random);

/* One pass of stochastic gradient descent. */
void network_train(network *net, const client_data *data);

/* On the clients' test samples. */
double network_accuracy(const network *net, const client_data *clients, size_t count);

#endif
