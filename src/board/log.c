/* A node's log: one line an event, with no secret and no address of a member. */
#include "board/node.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

void rbk_board_log(const rbk_board *board, const char *format, ...) {
    char line[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(line, sizeof line, format, args);
    va_end(args);
    rbk_make_printable(line);
    if (board->options.log != NULL) {
        board->options.log(board->options.context, line);
    }
}

void rbk_board_log_run(const rbk_board *board, const rbk_run *run) {
    for (size_t i = 0; i < run->count; i++) {
        const rbk_entry *entry = &run->items[i].entry;
        char round[32] = "";
        if (entry->round != 0) {
            snprintf(round, sizeof round, ", round %" PRIu32, entry->round);
        }
        rbk_board_log(board, "entry %" PRIu64 ": %s%s%s%s", entry->index,
                      rbk_entry_kind_name(entry->kind), entry->task[0] != '\0' ? ", task " : "",
                      entry->task, round);
    }
}

void rbk_board_log_change(const rbk_board *board, rbk_error *logged, const rbk_error *failure) {
    if (strcmp(logged->code, failure->code) != 0 && failure->status != RBK_INTERRUPTED) {
        rbk_board_log(board, "error: %s", failure->message);
    }
    *logged = *failure;
}
