#ifndef ROUNDBOOK_VERSION_H
#define ROUNDBOOK_VERSION_H

#include "roundbook/error.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Of these headers. */
#define RBK_VERSION "1.0.0"

/* Of the library that is loaded. */
RBK_API const char *rbk_version(void);

#ifdef __cplusplus
}
#endif

#endif
