/* Help, made from the commands' own descriptions. */
#ifndef RBK_CLI_HELP_H
#define RBK_CLI_HELP_H

#include <stdio.h>

#include "cli/args.h"

void cli_help_overview(FILE *out, const cli_command *const *commands, size_t count);

/* The commands whose names start with `group`, such as "round". */
void cli_help_group(FILE *out, const char *group, const cli_command *const *commands, size_t count);
bool cli_in_group(const cli_command *command, const char *group);

void cli_help_command(FILE *out, const cli_args *args);

#endif
