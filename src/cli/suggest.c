#include "cli/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

enum {
    LONGEST = 40
};

static bool same(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, substitutions and swaps of neighbours. */
static size_t edit_distance(const char *a, size_t a_len, const char *b, size_t b_len) {
    size_t d[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= a_len; i++) {
        for (size_t j = 0; j <= b_len; j++) {
            if (i == 0 || j == 0) {
                d[i][j] = i + j;
                continue;
            }
            d[i][j] = rbk_min(rbk_min(d[i - 1][j], d[i][j - 1]) + 1,
                              d[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1])) {
                d[i][j] = rbk_min(d[i][j], d[i - 2][j - 2] + 1);
            }
        }
    }
    return d[a_len][b_len];
}

void cli_suggest(cli_suggestion *suggestion, const char *known) {
    size_t typed_len = strlen(suggestion->typed);
    size_t known_len = strlen(known);
    if (typed_len > LONGEST || known_len > LONGEST) {
        return;
    }
    size_t distance = edit_distance(suggestion->typed, typed_len, known, known_len);
    bool near = distance <= rbk_max(1, known_len / 3);
    bool part = typed_len >= 3 && strstr(known, suggestion->typed) != NULL;
    if ((near || part) && (suggestion->best == NULL || distance < suggestion->distance)) {
        suggestion->best = known;
        suggestion->distance = distance;
    }
}
