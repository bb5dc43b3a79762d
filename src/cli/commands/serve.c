#include "base/text.h"
#include "board/board.h"
#include "cli/command.h"
#include "cli/terminal.h"
#include "client/clock.h"

static void log_line(void *context, const char *line) {
    (void)context;
    char time[32];
    rbk_time_format(time, rbk_wall_milliseconds());
    fprintf(stderr, "%s %s\n", time, line);
}

static bool run(const cli_args *args, rbk_error *err) {
    rbk_board_options options = {.dir = cli_operand(args, 0),
                                 .listen = cli_value(args, "listen"),
                                 .tls_certificate = cli_value(args, "tls-cert"),
                                 .tls_key = cli_value(args, "tls-key"),
                                 .log = log_line};
    cli_hold_stop_signals();
    rbk_board *board = rbk_board_start(&options, err);
    if (board == NULL) {
        return false;
    }
    cli_print("Serving %s at %s\n", options.dir, rbk_board_url(board));
    cli_wait_for_stop_signal();
    rbk_board_stop(board);
    log_line(NULL, "stopped");
    return true;
}

const cli_command cli_serve = {
    .name = "serve",
    .operands = "DIR",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "run a board",
    .description = "Checks the ledger in DIR and serves it until SIGINT or SIGTERM. It finalizes "
                   "rounds when they are due, and proves those whose aggregator key is in DIR.",
    .example = "roundbook serve board",
    .options =
        (const cli_option[]){
            {.name = "listen",
             .value = "HOST:PORT",
             .help = "where to listen (default: 127.0.0.1:8480); port 0 takes a free one"},
            {.name = "tls-cert",
             .value = "FILE",
             .help = "serve https with this certificate and its chain, as PEM"},
            {.name = "tls-key", .value = "FILE", .help = "the certificate's private key, as PEM"},
            {0}},
    .run = run,
};
