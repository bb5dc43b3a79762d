#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void rbk_error_set(rbk_error *err, rbk_status status, const char *code, const char *format, ...) {
    if (err == NULL) {
        return;
    }
    /* Built aside, since the arguments may point into the error that is being replaced. */
    rbk_error made = {.status = status};
    snprintf(made.code, sizeof made.code, "%s", code);
    va_list args;
    va_start(args, format);
    vsnprintf(made.message, sizeof made.message, format, args);
    va_end(args);
    *err = made;
}

void rbk_error_prefix(rbk_error *err, const char *format, ...) {
    if (err == NULL) {
        return;
    }
    char context[sizeof err->message];
    va_list args;
    va_start(args, format);
    vsnprintf(context, sizeof context, format, args);
    va_end(args);
    rbk_error_set(err, err->status, err->code, "%s: %s", context, err->message);
}

void rbk_panic(const char *file, int line, const char *what) {
    fprintf(stderr, "roundbook: internal error at %s:%d: %s\n", file, line, what);
    abort();
}
