#include "curve/kernel.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

const rbk_kernel *rbk_kernel_in_use(void) {
    static _Atomic(const rbk_kernel *) chosen;
    const rbk_kernel *kernel = chosen;
    if (kernel == NULL) {
        const char *forced = getenv("ROUNDBOOK_KERNEL");
        kernel = rbk_ifma_kernel();
        if (kernel == NULL || (forced != NULL && strcmp(forced, rbk_portable_kernel.name) == 0)) {
            kernel = &rbk_portable_kernel;
        }
        chosen = kernel;
    }
    return kernel;
}
