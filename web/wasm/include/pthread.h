/* All that the verifier asks of threads, where there is only one. */
#ifndef RBK_WASM_PTHREAD_H
#define RBK_WASM_PTHREAD_H

#define pthread_once_t int
#define pthread_mutex_t int
#define PTHREAD_ONCE_INIT 0
#define PTHREAD_MUTEX_INITIALIZER 0
#define pthread_once(done, run) (*(done) ? (void)0 : (*(done) = 1, (run)()))
#define pthread_mutex_lock(lock) ((void)(lock))
#define pthread_mutex_unlock(lock) ((void)(lock))

#endif
