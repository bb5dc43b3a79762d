/* What every libFuzzer target includes. Each is one C file here; see tests/fuzz.mk. */
#ifndef RBK_TESTS_FUZZ_H
#define RBK_TESTS_FUZZ_H

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "base/text.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* What parses must be written back the same, or one thing would have two encodings. Frees `again`.
 */
static inline void require_same(rbk_buffer *again, rbk_span given) {
    RBK_REQUIRE(again->len == given.len && memcmp(again->data, given.data, given.len) == 0);
    rbk_buffer_free(again);
}

/* The path of a file that holds these bytes, until the next call. */
static inline const char *as_file(rbk_span bytes) {
    static char path[32];
    static int fd;
    if (fd == 0) {
        fd = memfd_create("input", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    }
    RBK_REQUIRE(ftruncate(fd, 0) == 0 &&
                pwrite(fd, bytes.data, bytes.len, 0) == (ssize_t)bytes.len);
    return path;
}

#endif
