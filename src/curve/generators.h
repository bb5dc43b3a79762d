/* The bases of every commitment. Apart from G they are hashed to the curve, so that nobody knows a
 * relation between them. Derived on first use; thread-safe. */
#ifndef RBK_CURVE_GENERATORS_H
#define RBK_CURVE_GENERATORS_H

#include "curve/point.h"

enum {
    RBK_MAX_GENERATORS = 1 << 18
};

/* Try-and-increment, so for public inputs only. `tag` names the use. */
void rbk_hash_to_curve_var(rbk_point *out, const char *tag, const uint8_t *data, size_t len);

/* G, the standard base, which carries a hidden scalar's value. */
const rbk_point *rbk_base_g(void);

/* H, which carries every blinder. */
const rbk_point *rbk_base_h(void);

/* G_0 to G_(count-1), which carry a row's values. They stay for the life of the process. */
const rbk_point *rbk_generators(size_t count);

#endif
