/* Showing a verdict. */
#ifndef RBK_CLI_VERDICT_H
#define RBK_CLI_VERDICT_H

#include "cli/command.h"

/* Both free the JSON, and accept NULL. */

/* As JSON if that was asked for, and otherwise its checks, its rounds and its caveats. */
void cli_show_verdict(const cli_args *args, char *json);

/* For a command whose real output is a file, which is NULL if it was not written. */
void cli_show_written(const cli_args *args, char *json, const char *what, const char *path);

#endif
