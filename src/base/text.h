/* Reading text in place, and undoing what Windows and e-mail do to a text file. */
#ifndef RBK_BASE_TEXT_H
#define RBK_BASE_TEXT_H

#include "base/bytes.h"

/* Appends the file as UTF-8 with no byte order mark, no blanks at the end of a line and no empty
 * lines at the end, each line ending in one "\n". A NUL follows, outside `len`. It reads UTF-16 of
 * either order, marked or not, and passes other bytes through. Fails as "not_text" on a NUL or on
 * broken UTF-16. It grows `out` only once, so wiping `out` leaves no copy of a secret. */
RBK_CHECKED bool rbk_text_normalize(rbk_buffer *out, rbk_span file, rbk_error *err);

/* To be freed. */
char *rbk_text_copy(const char *text);

/* A string without its NUL. */
rbk_span rbk_span_of(const char *text);

bool rbk_text_is(rbk_span text, const char *expected);

/* If `text` starts with `prefix`, moves past it. */
bool rbk_text_skip(rbk_span *text, const char *prefix);

/* Moves what precedes the first `separator` to `head`, and `text` past the separator. False, with
 * nothing changed, if there is none. */
bool rbk_text_cut(rbk_span *text, rbk_span *head, char separator);

/* Digits alone, with no leading zero, below 2^63. */
RBK_CHECKED bool rbk_text_decimal(uint64_t *value, rbk_span text);

/* Takes one character from the front. False at the end, or where the text is not UTF-8. */
RBK_CHECKED bool rbk_utf8_next(rbk_span *text, uint32_t *code_point);

/* Whether the text is UTF-8 with no control character, so that it is safe to show. */
bool rbk_text_printable(rbk_span text);

/* Replaces what is not with '?'. */
void rbk_make_printable(char *text);

/* Milliseconds since 1970 as RFC 3339, "2026-01-31T14:02:00.250Z", without a fraction of zero.
 * Times past the year 9999 show as its last instant. */
void rbk_time_format(char text32[32], uint64_t milliseconds);

#endif
