#include "tensor/floats.h"

#include <math.h>
#include <string.h>

size_t rbk_float_size(rbk_float_type type) {
    return type == RBK_FLOAT64 ? 8 : type == RBK_FLOAT32 ? 4 : 2;
}

/* A type of 16 bits. */
typedef struct {
    int fraction_bits;
    int least_exponent; /* of a normal number */
    unsigned infinity;
} short_type;

static short_type short_type_of(rbk_float_type type) {
    return type == RBK_FLOAT16 ? (short_type){10, -14, 0x7c00} : (short_type){7, -126, 0x7f80};
}

static double widen(uint16_t bits, short_type type) {
    unsigned size = bits & 0x7fffU;
    int steps = (int)(size >> type.fraction_bits);
    steps -= steps > 0;
    double value = size >= type.infinity ? (size == type.infinity ? INFINITY : NAN)
                                         : ldexp(size - ((unsigned)steps << type.fraction_bits),
                                                 type.least_exponent + steps - type.fraction_bits);
    return bits >> 15 != 0 ? -value : value;
}

/* Straight from the double: by way of float32 it would be rounded twice. */
static bool narrow(uint16_t *bits, double value, short_type type) {
    int exponent = value != 0 ? ilogb(value) : type.least_exponent;
    exponent = exponent > type.least_exponent ? exponent : type.least_exponent;
    unsigned size = (unsigned)nearbyint(ldexp(fabs(value), type.fraction_bits - exponent)) +
                    ((unsigned)(exponent - type.least_exponent) << type.fraction_bits);
    *bits = (uint16_t)(size | (signbit(value) ? 0x8000U : 0));
    return size < type.infinity;
}

void rbk_floats_read(double *out, const void *values, size_t count, rbk_float_type type) {
    const uint8_t *bytes = values;
    for (size_t j = 0; j < count; j++) {
        float single;
        uint16_t bits;
        if (type == RBK_FLOAT64) {
            memcpy(&out[j], bytes + 8 * j, 8);
        } else if (type == RBK_FLOAT32) {
            memcpy(&single, bytes + 4 * j, 4);
            out[j] = single;
        } else {
            memcpy(&bits, bytes + 2 * j, 2);
            out[j] = widen(bits, short_type_of(type));
        }
    }
}

bool rbk_floats_write(void *out, const double *values, size_t count, rbk_float_type type) {
    uint8_t *bytes = out;
    bool fit = true;
    for (size_t j = 0; j < count; j++) {
        if (type == RBK_FLOAT64) {
            memcpy(bytes + 8 * j, &values[j], 8);
        } else if (type == RBK_FLOAT32) {
            float single = (float)values[j];
            memcpy(bytes + 4 * j, &single, 4);
            fit = fit && isfinite(single);
        } else {
            uint16_t bits;
            fit = narrow(&bits, values[j], short_type_of(type)) && fit;
            memcpy(bytes + 2 * j, &bits, 2);
        }
    }
    return fit;
}
