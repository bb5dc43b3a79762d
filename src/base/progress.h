/* How long work tells its caller where it is. */
#ifndef RBK_BASE_PROGRESS_H
#define RBK_BASE_PROGRESS_H

#include <stddef.h>

/* `report` is called on the caller's thread as each stage starts, and may be called again as
 * `done` moves towards `total`. A total of 0 means that the stage's length is unknown. */
typedef struct {
    void (*report)(void *context, const char *stage, size_t done, size_t total);
    void *context;
} rbk_progress;

/* `progress` may be NULL. */
static inline void rbk_progress_report(const rbk_progress *progress, const char *stage, size_t done,
                                       size_t total) {
    if (progress != NULL && progress->report != NULL) {
        progress->report(progress->context, stage, done, total);
    }
}

#endif
