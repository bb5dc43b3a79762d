#include "cli/connection.h"

static bool report(const cli_args *args, const char *done, uint32_t round) {
    const char *task = cli_operand(args, 0);
    if (cli_wants_json(args)) {
        cli_print_json(json_pack("{s:s,s:I}", "task", task, "round", (json_int_t)round));
    } else {
        cli_print("%s round %u of %s.\n", done, round, task);
    }
    return true;
}

static bool run_open(const cli_args *args, const cli_connection *to, rbk_error *err) {
    if (cli_given(args, "for") == cli_given(args, "until")) {
        return cli_usage(err, "round open needs either --for DURATION or --until TIME");
    }
    uint64_t time = 0;
    uint32_t round = 0;
    return cli_parse_duration(&time, cli_value(args, "for"), "--for", err) &&
           cli_parse_time(&time, cli_value(args, "until"), "--until", err) &&
           (cli_given(args, "for") ? rbk_client_open_round : rbk_client_open_round_until)(
               to->client, &round, cli_operand(args, 0), time, to->key, err) &&
           report(args, "Opened", round);
}

static bool run_abandon(const cli_args *args, const cli_connection *to, rbk_error *err) {
    uint32_t round = 0;
    return rbk_client_abandon_round(to->client, &round, cli_operand(args, 0), to->key, err) &&
           report(args, "Abandoned", round);
}

static const cli_option open_options[] = {
    CLI_MANAGER_KEY,
    {.name = "for", .value = "DURATION", .help = "how long it stays open: 90s, 15m, 1h30m, 2d"},
    {.name = "until", .value = "TIME", .help = "its deadline: 2030-01-31T18:00:00Z"},
    {0},
};

const cli_command cli_round_open = {
    .name = "round open",
    .operands = "TASK",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "open a task's next round",
    .description = "Opens the next round, to the task's members as they are now. It closes at its "
                   "deadline, by the board's clock, or as soon as all of them have submitted.",
    .example = "roundbook round open mri --for 90s --key manager.key",
    .options = open_options,
    .shared = CLI_BOARD | CLI_JSON,
    .run_connected = run_open,
};

const cli_command cli_round_abandon = {
    .name = "round abandon",
    .operands = "TASK",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "end a finalized round that gets no result",
    .description =
        "Ends the task's finalized round without a result, so that the next can open. The "
        "board erases its sealed openings.",
    .example = "roundbook round abandon mri --key manager.key",
    .options = (const cli_option[]){CLI_MANAGER_KEY, {0}},
    .shared = CLI_BOARD | CLI_JSON,
    .run_connected = run_abandon,
};
