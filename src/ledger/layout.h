/* A task's tensor layout: which tensors make up its vector, and in what order. */
#ifndef RBK_LEDGER_LAYOUT_H
#define RBK_LEDGER_LAYOUT_H

#include "base/bytes.h"

enum {
    RBK_MAX_TENSORS = 1 << 16,
    RBK_MAX_RANK = 16,
    RBK_MAX_TENSOR_NAME = 1024, /* bytes, of a name or a glob */
    RBK_MAX_EXCLUDES = 256,
    RBK_MAX_LAYOUT_SIZE = 8 << 20, /* encoded */
};

typedef enum {
    RBK_FLOAT16 = 1,
    RBK_BFLOAT16,
    RBK_FLOAT32,
    RBK_FLOAT64,
} rbk_float_type;

/* "float16", "bfloat16", "float32" or "float64". */
const char *rbk_float_type_name(rbk_float_type type);

typedef struct {
    char *name; /* UTF-8 without control characters; empty for a file's one nameless array */
    rbk_float_type type;
    size_t rank;
    uint64_t shape[RBK_MAX_RANK];
    size_t count;  /* of elements, which may be 0 */
    size_t offset; /* of its first element in the vector */
} rbk_layout_tensor;

/* Owns everything in it. {0} is empty. */
typedef struct {
    rbk_layout_tensor *tensors; /* in bytewise order of name */
    size_t tensor_count;
    char **excludes; /* globs, in the order given */
    size_t exclude_count;
    size_t dim;
} rbk_layout;

/* Add tensors in any order, then finish. Both copy their arguments. */
RBK_CHECKED bool rbk_layout_add(rbk_layout *layout, const char *name, rbk_float_type type,
                                const uint64_t *shape, size_t rank, rbk_error *err);
RBK_CHECKED bool rbk_layout_exclude(rbk_layout *layout, const char *glob, rbk_error *err);

/* Sorts, and sets the offsets and `dim`. Refuses a repeated name, and a vector that is empty or
 * past the limit. */
RBK_CHECKED bool rbk_layout_finish(rbk_layout *layout, rbk_error *err);

void rbk_layout_free(rbk_layout *layout);

/* In a finished layout; NULL if there is none. */
const rbk_layout_tensor *rbk_layout_find(const rbk_layout *layout, const char *name);

void rbk_layout_write(rbk_buffer *out, const rbk_layout *layout);

/* Gives a finished layout, and accepts only what rbk_layout_write makes of one. */
RBK_CHECKED bool rbk_layout_read(rbk_reader *in, rbk_layout *layout, rbk_error *err);

#endif
