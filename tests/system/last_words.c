/* Preloaded into a program, this copies its writable memory to the file "memory" as it exits. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

__attribute__((destructor)) static void copy_memory(void) {
    FILE *maps = fopen("/proc/self/maps", "re");
    int out = open("memory", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    static char line[4096];
    while (maps != NULL && fgets(line, sizeof line, maps) != NULL) {
        char *start, *end;
        if (strstr(line, " rw-p ") != NULL &&
            sscanf(line, "%p-%p", (void **)&start, (void **)&end) == 2) {
            syscall(SYS_write, out, start, end - start);
        }
    }
    if (maps != NULL) {
        fclose(maps);
    }
}
