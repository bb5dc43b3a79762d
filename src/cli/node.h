/* What the commands that work on a node's folder have in common. */
#ifndef RBK_CLI_NODE_H
#define RBK_CLI_NODE_H

#include "board/board.h"
#include "cli/command.h"
#include "cli/terminal.h"

#define CLI_DATABASE                                                                               \
    {                                                                                              \
        .name = "database", .value = "URL",                                                        \
        .help = "the board's PostgreSQL database (default: $ROUNDBOOK_DATABASE, or SQLite in DIR)" \
    }
#define CLI_TLS_CERT                                                                               \
    {                                                                                              \
        .name = "tls-cert", .value = "FILE",                                                       \
        .help = "serve https with this certificate and its chain, as PEM"                          \
    }
#define CLI_TLS_KEY                                                                                \
    { .name = "tls-key", .value = "FILE", .help = "the certificate's private key, as PEM" }

/* The first operand and --database. The log goes to stderr as notes. */
rbk_board_options cli_folder_options(const cli_args *args);

/* The first operand, --listen and TLS. The log goes to stderr with the time. */
rbk_board_options cli_server_options(const cli_args *args);

/* Announces a node that has started, and stops it on SIGINT or SIGTERM, which the caller has held.
 * False for NULL. */
bool cli_run_node(rbk_board *node, const char *dir);

/* Holds back SIGINT and SIGTERM, from this thread and those that it starts, until the wait. */
void cli_hold_stop_signals(void);
void cli_wait_for_stop_signal(void);

#endif
