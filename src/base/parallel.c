#include "base/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "base/memory.h"

typedef struct {
    void (*step)(void *context, size_t index, size_t worker);
    void *context;
    size_t count;
    atomic_size_t next_index;
    atomic_size_t next_worker;
} loop;

static atomic_size_t chosen_threads;
static _Thread_local bool inside_loop;

static size_t available_cpus(void) {
    cpu_set_t cpus;
    return sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? (size_t)CPU_COUNT(&cpus) : 1;
}

void rbk_set_threads(size_t threads) {
    chosen_threads = rbk_min(threads > 0 ? threads : available_cpus(), RBK_MAX_THREADS);
}

size_t rbk_threads(void) {
    if (chosen_threads == 0) {
        rbk_set_threads(0);
    }
    return inside_loop ? 1 : chosen_threads;
}

static void *work(void *argument) {
    loop *shared = argument;
    size_t worker = shared->next_worker++;
    inside_loop = true;
    for (size_t index = shared->next_index++; index < shared->count; index = shared->next_index++) {
        shared->step(shared->context, index, worker);
    }
    inside_loop = false;
    return NULL;
}

void rbk_parallel_for(size_t count, void (*step)(void *context, size_t index, size_t worker),
                      void *context) {
    size_t wanted = rbk_min(rbk_threads(), count);
    if (wanted <= 1) {
        for (size_t index = 0; index < count; index++) {
            step(context, index, 0);
        }
        return;
    }
    loop shared = {.step = step, .context = context, .count = count};
    pthread_t threads[RBK_MAX_THREADS];
    size_t started = 0;
    /* If the system refuses a thread, the others take its share. */
    while (started + 1 < wanted && pthread_create(&threads[started], NULL, work, &shared) == 0) {
        started++;
    }
    work(&shared);
    while (started > 0) {
        pthread_join(threads[--started], NULL);
    }
}
