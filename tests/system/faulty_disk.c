/* Preloaded into a board, this makes one call that changes a file go wrong. FAULT is a count of
 * such calls, a space, and what happens at the last: "full", "broken" or "killed". */
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

static bool goes_wrong(void) {
    static atomic_long calls;
    char *kind = getenv("FAULT");
    if (kind == NULL || ++calls != strtol(kind, &kind, 10)) {
        return false;
    }
    fputs("the fault strikes\n", stderr);
    if (strcmp(kind, " killed") == 0) {
        kill(getpid(), SIGKILL);
    }
    errno = strcmp(kind, " full") == 0 ? ENOSPC : EIO;
    return true;
}

EXPORTED ssize_t write(int fd, const void *buf, size_t n) {
    struct stat file;
    bool to_file = fd > STDERR_FILENO && fstat(fd, &file) == 0 && S_ISREG(file.st_mode);
    return to_file && goes_wrong() ? -1 : syscall(SYS_write, fd, buf, n);
}

EXPORTED ssize_t pwrite64(int fd, const void *buf, size_t n, off64_t offset) {
    return goes_wrong() ? -1 : syscall(SYS_pwrite64, fd, buf, n, offset);
}

EXPORTED int fsync(int fd) {
    return goes_wrong() ? -1 : (int)syscall(SYS_fsync, fd);
}

EXPORTED int fdatasync(int fildes) {
    return goes_wrong() ? -1 : (int)syscall(SYS_fdatasync, fildes);
}
