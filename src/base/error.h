/* Bad data is reported through rbk_error. A caller's bug or a broken invariant stops the program.
 */
#ifndef RBK_BASE_ERROR_H
#define RBK_BASE_ERROR_H

#include <stdbool.h>
#include <stddef.h>

#include "roundbook/error.h"

#define RBK_PRINTF(text, first) __attribute__((format(printf, text, first)))

/* `err` may be NULL. */
void rbk_error_set(rbk_error *err, rbk_status status, const char *code, const char *format, ...)
    RBK_PRINTF(4, 5);

/* Returns false. `err` may be NULL. */
static inline bool rbk_error_copy(rbk_error *err, const rbk_error *cause) {
    if (err != NULL) {
        *err = *cause;
    }
    return false;
}

/* Puts "<context>: " before the message. */
void rbk_error_prefix(rbk_error *err, const char *format, ...) RBK_PRINTF(2, 3);

/* For `return rbk_fail(err, status, code, format, ...)`. A macro, so analysers see the false. */
#define rbk_fail(...) (rbk_error_set(__VA_ARGS__), false)

_Noreturn void rbk_panic(const char *file, int line, const char *what);

/* Checked in every build, and never used on outside data. */
#define RBK_REQUIRE(condition) ((condition) ? (void)0 : rbk_panic(__FILE__, __LINE__, #condition))

#endif
