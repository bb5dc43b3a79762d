#include "tensor/advice.h"

#include <fnmatch.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

enum {
    FEW = 3
};

/* The first few of some names, and how many there are. */
typedef struct {
    char text[260];
    size_t count;
} name_list;

static void list_add(name_list *list, const char *name) {
    size_t len = strlen(list->text);
    if (list->count <= FEW) {
        snprintf(list->text + len, sizeof list->text - len,
                 list->count < FEW ? "%s\"%.72s\"" : "%s...", list->count > 0 ? ", " : "", name);
    }
    list->count++;
}

#define add_note(notes, is_warning, its_code, ...)                                                 \
    do {                                                                                           \
        rbk_tensor_note *note = &(notes)->items[(notes)->count++];                                 \
        *note = (rbk_tensor_note){.warning = (is_warning), .code = (its_code)};                    \
        snprintf(note->text, sizeof note->text, __VA_ARGS__);                                      \
    } while (0)

void rbk_advise_on_update(rbk_tensor_notes *notes, const rbk_tensors *tensors,
                          const rbk_layout *layout) {
    name_list integers = {0};
    for (const rbk_tensor_item *item = tensors->items; item < tensors->items + tensors->count;
         item++) {
        if (rbk_item_is_integer(item) && !rbk_layout_excludes(layout, item->name)) {
            list_add(&integers, item->name);
        }
    }
    if (integers.count > 0) {
        add_note(notes, false, "tensors_left_out", "left out %zu integer or boolean tensor%s: %s",
                 integers.count, integers.count > 1 ? "s" : "", integers.text);
    }
}

static void advise_on_globs(rbk_tensor_notes *notes, const rbk_tensors *tensors,
                            const rbk_layout *layout) {
    name_list unused = {0};
    for (size_t k = 0; k < layout->exclude_count; k++) {
        const rbk_layout alone = {.excludes = &layout->excludes[k], .exclude_count = 1};
        size_t i = 0;
        while (i < tensors->count && !rbk_layout_excludes(&alone, tensors->items[i].name)) {
            i++;
        }
        if (i == tensors->count) {
            list_add(&unused, layout->excludes[k]);
        }
    }
    if (unused.count > 0) {
        add_note(notes, true, "exclude_unused", "no tensor matches --exclude %s", unused.text);
    }
}

typedef struct {
    const rbk_tensor_item *item;
    long double square; /* wide enough for any sum of squared doubles */
} share;

static int by_square_falling(const void *left, const void *right) {
    long double a = ((const share *)left)->square;
    long double b = ((const share *)right)->square;
    return (a < b) - (a > b);
}

static bool measure(share *out, const rbk_tensors *tensors, const rbk_tensor_item *item,
                    rbk_error *err) {
    double *values = rbk_try_alloc(item->count, sizeof *values, err);
    bool good = values != NULL && rbk_item_read(tensors, item, values, err);
    *out = (share){.item = item};
    for (size_t j = 0; good && j < item->count; j++) {
        out->square += isfinite(values[j]) ? (long double)values[j] * values[j] : 0;
    }
    free(values);
    return good;
}

static bool is_statistic(const char *name) {
    return strstr(name, "running_") != NULL || strstr(name, "moving_") != NULL ||
           strstr(name, "batch_stats") != NULL;
}

/* Running statistics that hold most of the norm; or else a few tensors that hold nearly all of it,
 * with less than half of the values. */
static void advise_on_norm(rbk_tensor_notes *notes, share *shares, size_t count, size_t dim) {
    qsort(shares, count, sizeof *shares, by_square_falling);
    long double total = 0, held = 0;
    name_list names = {0};
    for (size_t i = 0; i < count; i++) {
        total += shares[i].square;
        if (is_statistic(shares[i].item->name)) {
            held += shares[i].square;
            list_add(&names, shares[i].item->name);
        }
    }
    bool swamped = held > total / 2 && names.count < count;
    if (!swamped) {
        uint64_t values = 0;
        names = (name_list){0};
        for (held = 0; names.count < rbk_min(FEW, count) && held < total * 0.99L;) {
            held += shares[names.count].square;
            values += shares[names.count].item->count;
            list_add(&names, shares[names.count].item->name);
        }
        swamped = total > 0 && held >= total * 0.99L && 2 * values < dim;
    }
    if (swamped) {
        add_note(notes, true, "norm_concentrated",
                 "%.0f%% of the squared norm lies in %s, which would decide every cosine; consider "
                 "a task with --exclude for %s",
                 (double)(100 * held / total), names.text, names.count > 1 ? "them" : "it");
    }
}

bool rbk_advise_on_task(rbk_tensor_notes *notes, const rbk_tensors *tensors,
                        const rbk_layout *layout, rbk_error *err) {
    rbk_advise_on_update(notes, tensors, layout);
    advise_on_globs(notes, tensors, layout);
    share *shares = rbk_alloc(layout->tensor_count, sizeof *shares);
    size_t count = 0;
    bool good = true;
    for (size_t i = 0; good && i < tensors->count; i++) {
        if (rbk_layout_find(layout, tensors->items[i].name) != NULL) {
            good = measure(&shares[count++], tensors, &tensors->items[i], err);
        }
    }
    if (good) {
        advise_on_norm(notes, shares, count, layout->dim);
    }
    free(shares);
    return good;
}

bool rbk_layout_excludes(const rbk_layout *layout, const char *name) {
    for (size_t i = 0; i < layout->exclude_count; i++) {
        if (strcmp(layout->excludes[i], name) == 0 || fnmatch(layout->excludes[i], name, 0) == 0) {
            return true;
        }
    }
    return false;
}
