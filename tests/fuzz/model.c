/* Model files of every format. */
#include "fuzz.h"

#include <math.h>

#include "tensor/tensor.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    rbk_error err;
    rbk_tensors *tensors = rbk_tensors_open(as_file((rbk_span){data, size}), &err);
    rbk_layout layout = {0};
    if (tensors != NULL && rbk_tensors_layout(tensors, &layout, &(rbk_tensor_notes){0},
                                              (const char *[]){"skip.*"}, 1, &err)) {
        RBK_REQUIRE(layout.dim <= 1032 * size); /* the most that deflate can save */
        double *vector = rbk_alloc(layout.dim, sizeof *vector);
        bool read = rbk_tensors_vector(tensors, vector, &(rbk_tensor_notes){0}, &layout, "t", &err);
        for (size_t j = 0; read && j < layout.dim; j++) {
            RBK_REQUIRE(isfinite(vector[j]));
        }
        free(vector);
        rbk_layout_free(&layout);
    }
    rbk_tensors_free(tensors);
    return 0;
}
