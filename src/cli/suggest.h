/* "Did you mean": the known word nearest to a mistyped one. */
#ifndef RBK_CLI_SUGGEST_H
#define RBK_CLI_SUGGEST_H

#include <stddef.h>

typedef struct {
    const char *typed;
    const char *best; /* NULL while no word is near enough */
    size_t distance;
} cli_suggestion;

void cli_suggest(cli_suggestion *suggestion, const char *known);

#endif
