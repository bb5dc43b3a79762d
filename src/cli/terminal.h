/* What a command shows. Results go to stdout; notes, warnings and progress go to stderr. */
#ifndef RBK_CLI_TERMINAL_H
#define RBK_CLI_TERMINAL_H

#include <jansson.h>

#include "base/error.h"
#include "base/progress.h"

/* Redraws one line of stderr if that is a terminal, and otherwise does nothing. Every function
 * below clears the line first; call cli_progress_clear before printing in any other way. */
extern const rbk_progress cli_progress;
void cli_progress_clear(void);

/* As printf. */
void cli_print(const char *format, ...) RBK_PRINTF(1, 2);

/* Prints the value and a line break, and releases it. */
void cli_print_json(json_t *value);
bool cli_printed_json(void);

/* A member of a JSON object: "" or 0 if there is none. */
const char *cli_text(const json_t *object, const char *key);
long long cli_number(const json_t *object, const char *key);

/* "roundbook: <text>" and a line break on stderr, with control characters replaced. */
void cli_tell(const char *format, ...) RBK_PRINTF(1, 2);

#endif
