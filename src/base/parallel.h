/* Parallel-for. Threads live for one call, so a process may fork between calls. */
#ifndef RBK_BASE_PARALLEL_H
#define RBK_BASE_PARALLEL_H

#include <stddef.h>

enum {
    RBK_MAX_THREADS = 64
};

/* How many threads a loop started here would use: 1 inside another loop. */
size_t rbk_threads(void);

/* For the whole process, before any loop runs. 0, the default, means the CPUs available. */
void rbk_set_threads(size_t threads);

/* Calls step(context, index, worker) once for each index below `count`, in any order. No two
 * calls run at once with the same `worker`, which is below rbk_threads(). Starting a thread takes
 * some 30 microseconds, so a loop should be worth several times that. */
void rbk_parallel_for(size_t count, void (*step)(void *context, size_t index, size_t worker),
                      void *context);

#endif
