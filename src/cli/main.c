/* Finds the command, runs it, and turns its error into a message and an exit status. */
#include <errno.h>
#include <signal.h>
#include <string.h>

#include "base/memory.h"
#include "base/parallel.h"
#include "base/text.h"
#include "cli/connection.h"
#include "cli/help.h"
#include "cli/suggest.h"
#include "roundbook/version.h"

static const cli_command *const commands[] = {
#define CLI_COMMAND(name) &cli_##name,
#include "cli/commands.def"
#undef CLI_COMMAND
};

enum {
    EXIT_INTERRUPTED = 128 + SIGINT
};

static bool asks_for_help(const char *word) {
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

/* `words` ends with NULL. */
static const cli_command *find_command(char *const *words) {
    for (size_t i = 0; i < RBK_COUNT(commands); i++) {
        const char *name = commands[i]->name;
        const char *second = strchr(name, ' ');
        if (second == NULL ? strcmp(name, words[0]) == 0
                           : cli_in_group(commands[i], words[0]) && words[1] != NULL &&
                                 strcmp(second + 1, words[1]) == 0) {
            return commands[i];
        }
    }
    return NULL;
}

static bool is_group(const char *word) {
    for (size_t i = 0; i < RBK_COUNT(commands); i++) {
        if (cli_in_group(commands[i], word)) {
            return true;
        }
    }
    return false;
}

static const char *nearest_command(const char *typed) {
    cli_suggestion nearest = {.typed = typed};
    for (size_t i = 0; i < RBK_COUNT(commands); i++) {
        cli_suggest(&nearest, commands[i]->name);
    }
    return nearest.best;
}

static int refuse_unknown(char *const *words) {
    if (words[0][0] == '-') {
        cli_tell("the command comes before %s; see `roundbook --help`", words[0]);
        return RBK_BAD_INPUT;
    }
    char both[128];
    snprintf(both, sizeof both, "%s %s", words[0], words[1] != NULL ? words[1] : "");
    const char *typed = is_group(words[0]) ? both : words[0];
    const char *meant = nearest_command(typed);
    meant = meant != NULL ? meant : nearest_command(both);
    if (meant != NULL) {
        cli_tell("there is no command \"%s\"; did you mean `roundbook %s`?", typed, meant);
    } else {
        cli_tell("there is no command \"%s\"; see `roundbook --help`", typed);
    }
    return RBK_BAD_INPUT;
}

/* A command that printed its own JSON before it failed, a verdict say, needs no second value. */
static int report_failure(const cli_args *args, bool as_json, rbk_error *err) {
    RBK_REQUIRE(err->status != RBK_OK);
    rbk_make_printable(err->message);
    if (as_json && !cli_printed_json()) {
        cli_print_json(
            json_pack("{s:{s:s,s:s}}", "error", "code", err->code, "message", err->message));
    }
    cli_tell("%s", err->message);
    if (strcmp(err->code, "usage") == 0) {
        fprintf(stderr, "See `roundbook %s --help`.\n", args->command->name);
    }
    return err->status == RBK_INTERRUPTED ? EXIT_INTERRUPTED : (int)err->status;
}

static bool run_parsed(const cli_args *args, rbk_error *err) {
    uint64_t threads = 0;
    if (!cli_parse_number(&threads, cli_value(args, "threads"), 1, RBK_MAX_THREADS, "--threads",
                          err)) {
        return false;
    }
    rbk_set_threads(threads);
    if (args->command->run != NULL) {
        return args->command->run(args, err);
    }
    cli_connection connection = {0};
    bool done =
        cli_connect(&connection, args, err) && args->command->run_connected(args, &connection, err);
    cli_disconnect(&connection);
    return done;
}

static int run_command(const cli_command *command, char *const *words, size_t count, bool help) {
    cli_args args;
    cli_args_init(&args, command);
    rbk_error err = {0};
    bool ok = help || cli_args_parse(&args, words, count, &err);
    if (ok && (help || cli_given(&args, "help"))) {
        cli_help_command(stdout, &args);
    } else if (ok) {
        ok = run_parsed(&args, &err);
    }
    cli_progress_clear();
    bool as_json = false; /* even if parsing stopped before it */
    for (size_t i = 0; i < count && (command->shared & CLI_JSON) != 0; i++) {
        as_json = as_json || strcmp(words[i], "--json") == 0;
    }
    int status = ok ? RBK_OK : report_failure(&args, as_json, &err);
    cli_args_free(&args);
    return status;
}

static int dispatch(char *const *words, size_t count) {
    bool help = count > 0 && (asks_for_help(words[0]) || strcmp(words[0], "help") == 0);
    words += help;
    count -= help;
    if (count == 0) {
        cli_help_overview(help ? stdout : stderr, commands, RBK_COUNT(commands));
        return help ? RBK_OK : RBK_BAD_INPUT;
    }
    if (strcmp(words[0], "--version") == 0) {
        printf("roundbook %s\n", rbk_version());
        return RBK_OK;
    }
    const cli_command *command = find_command(words);
    if (command != NULL) {
        size_t used = strchr(command->name, ' ') != NULL ? 2 : 1;
        return run_command(command, words + used, count - used, help);
    }
    if (is_group(words[0]) && (count == 1 || words[1][0] == '-')) {
        help = help || (count > 1 && asks_for_help(words[1]));
        cli_help_group(help ? stdout : stderr, words[0], commands, RBK_COUNT(commands));
        return help ? RBK_OK : RBK_BAD_INPUT;
    }
    return refuse_unknown(words);
}

int main(int argc, char **argv) {
    int status = dispatch(argv + 1, argc > 0 ? (size_t)argc - 1 : 0);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == RBK_OK) {
        cli_tell("cannot write the output: %s", strerror(errno));
        return RBK_SYSTEM;
    }
    return status;
}
