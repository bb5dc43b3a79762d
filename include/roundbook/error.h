/* How libroundbook reports failure.
 *
 * A function that can fail returns false or NULL and describes the cause in the rbk_error that is
 * its last argument.
 */
#ifndef ROUNDBOOK_ERROR_H
#define ROUNDBOOK_ERROR_H

#ifdef __cplusplus
extern "C" {
#endif

#define RBK_API __attribute__((visibility("default")))
#define RBK_CHECKED __attribute__((warn_unused_result))

/* What the caller can do about a failure. Values 0 to 5 are the program's exit statuses. */
typedef enum {
    RBK_OK = 0,
    RBK_REFUSED = 1,     /* the board refused, or verification failed */
    RBK_BAD_INPUT = 2,   /* an argument or a file is wrong */
    RBK_UNREACHABLE = 3, /* the board did not answer; trying again may help */
    RBK_NOTHING = 4,     /* the round is unfinished or abandoned, or has no model */
    RBK_SYSTEM = 5,      /* this machine failed: disk, memory or database */
    RBK_INTERRUPTED = 6, /* the caller asked to stop */
} rbk_status;

typedef struct {
    rbk_status status;
    char code[48];     /* stable, for programs: "already_submitted" */
    char message[512]; /* for people: the cause, and what to do next */
} rbk_error;

#ifdef __cplusplus
}
#endif

#endif
