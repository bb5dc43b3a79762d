#include "base/text.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/memory.h"

static size_t put_utf8(uint8_t *out, uint32_t c) {
    size_t len = c < 0x80 ? 1 : c < 0x800 ? 2 : c < 0x10000 ? 3 : 4;
    for (size_t i = len - 1; i > 0; i--, c >>= 6) {
        out[i] = (uint8_t)(0x80 | (c & 63));
    }
    out[0] = (uint8_t)(len == 1 ? c : 0xff00U >> len | c);
    return len;
}

static uint32_t utf16_unit(rbk_reader *in, bool big_endian) {
    uint16_t unit = rbk_get_u16(in);
    return big_endian ? unit : __builtin_bswap16(unit);
}

static bool from_utf16(uint8_t *out, size_t *len, rbk_span file, bool big_endian) {
    rbk_reader in = rbk_reader_of(file);
    for (*len = 0; in.left > 0 && !in.failed;) {
        uint32_t c = utf16_unit(&in, big_endian);
        if (c >> 11 == 0x1b) {
            uint32_t second = utf16_unit(&in, big_endian);
            in.failed |= c >> 10 != 0x36 || second >> 10 != 0x37;
            c = 0x10000 + ((c & 1023) << 10 | (second & 1023));
        }
        *len += in.failed ? 0 : put_utf8(out + *len, c);
    }
    return !in.failed;
}

/* In place. There is room for one more byte. Returns the new length. */
static size_t tidy_lines(uint8_t *text, size_t len) {
    size_t kept = 0;
    size_t i = len >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    for (; i <= len; i++) {
        uint8_t c = i < len ? text[i] : '\n';
        if (c == '\r' && i + 1 < len && text[i + 1] == '\n') {
            continue;
        }
        while ((c == '\n' || c == '\r') && kept > 0 &&
               (text[kept - 1] == ' ' || text[kept - 1] == '\t')) {
            kept--;
        }
        text[kept++] = c == '\r' ? '\n' : c;
    }
    while (kept > 0 && text[kept - 1] == '\n' && (kept == 1 || text[kept - 2] == '\n')) {
        kept--;
    }
    return kept;
}

bool rbk_text_normalize(rbk_buffer *out, rbk_span file, rbk_error *err) {
    const uint8_t *first = file.data;
    bool big_endian = file.len >= 2 && (first[0] == 0 || (first[0] == 0xfe && first[1] == 0xff));
    bool little_endian = file.len >= 2 && (first[1] == 0 || (first[0] == 0xff && first[1] == 0xfe));
    size_t start = out->len;
    size_t len = file.len;
    uint8_t *text = rbk_buffer_extend(out, len + (big_endian || little_endian ? len / 2 : 0) + 2);
    bool is_text = true;
    if (big_endian || little_endian) {
        is_text = from_utf16(text, &len, file, big_endian);
    } else if (len > 0) {
        memcpy(text, file.data, len);
    }
    is_text = is_text && memchr(text, 0, len) == NULL;
    out->len = start + (is_text ? tidy_lines(text, len) : 0);
    out->data[out->len] = 0;
    return is_text || rbk_fail(err, RBK_BAD_INPUT, "not_text", "it is not a text file");
}

char *rbk_text_copy(const char *text) {
    size_t size = strlen(text) + 1;
    return memcpy(rbk_alloc(size, 1), text, size);
}

rbk_span rbk_span_of(const char *text) {
    return (rbk_span){(const uint8_t *)text, strlen(text)};
}

bool rbk_text_is(rbk_span text, const char *expected) {
    return rbk_text_skip(&text, expected) && text.len == 0;
}

bool rbk_text_skip(rbk_span *text, const char *prefix) {
    size_t len = strlen(prefix);
    if (len > text->len || (len > 0 && memcmp(text->data, prefix, len) != 0)) {
        return false;
    }
    if (len > 0) {
        *text = (rbk_span){text->data + len, text->len - len};
    }
    return true;
}

bool rbk_text_cut(rbk_span *text, rbk_span *head, char separator) {
    const uint8_t *found = text->len > 0 ? memchr(text->data, separator, text->len) : NULL;
    if (found == NULL) {
        return false;
    }
    *head = (rbk_span){text->data, (size_t)(found - text->data)};
    *text = (rbk_span){found + 1, text->len - head->len - 1};
    return true;
}

bool rbk_text_decimal(uint64_t *value, rbk_span text) {
    uint64_t number = 0;
    bool valid = text.len > 0 && text.len <= 19 && (text.data[0] != '0' || text.len == 1);
    for (size_t i = 0; valid && i < text.len; i++) {
        valid = text.data[i] >= '0' && text.data[i] <= '9';
        number = 10 * number + (text.data[i] & 15);
    }
    valid = valid && number <= INT64_MAX;
    *value = valid ? number : 0;
    return valid;
}

bool rbk_utf8_next(rbk_span *text, uint32_t *code_point) {
    static const uint32_t least[5] = {0, 0, 0x80, 0x800, 0x10000};
    uint32_t c = text->len > 0 ? text->data[0] : 0xff;
    size_t len = c < 0x80 ? 1 : c < 0xc0 ? 0 : c < 0xe0 ? 2 : c < 0xf0 ? 3 : c < 0xf8 ? 4 : 0;
    if (len == 0 || len > text->len) {
        return false;
    }
    c &= len == 1 ? 0x7f : 0x7fU >> len;
    for (size_t i = 1; i < len; i++) {
        if (text->data[i] >> 6 != 2) {
            return false;
        }
        c = c << 6 | (text->data[i] & 63);
    }
    if (c < least[len] || c > 0x10ffff || c >> 11 == 0x1b) {
        return false;
    }
    *code_point = c;
    *text = (rbk_span){text->data + len, text->len - len};
    return true;
}

static bool take_printable(rbk_span *text) {
    rbk_span rest = *text;
    uint32_t c;
    if (!rbk_utf8_next(&rest, &c) || c < 0x20 || (c >= 0x7f && c < 0xa0)) {
        return false;
    }
    *text = rest;
    return true;
}

bool rbk_text_printable(rbk_span text) {
    while (take_printable(&text)) {
    }
    return text.len == 0;
}

void rbk_make_printable(char *text) {
    for (rbk_span rest = rbk_span_of(text); rest.len > 0;) {
        if (!take_printable(&rest)) {
            text[rest.data - (const uint8_t *)text] = '?';
        }
    }
}

void rbk_time_format(char text32[32], uint64_t milliseconds) {
    const uint64_t last = UINT64_C(253402300799999);
    milliseconds = milliseconds < last ? milliseconds : last;
    time_t seconds = (time_t)(milliseconds / 1000);
    struct tm parts;
    size_t len = strftime(text32, 32, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &parts));
    unsigned fraction = (unsigned)(milliseconds % 1000);
    snprintf(text32 + len, 32 - len, fraction != 0 ? ".%03uZ" : "Z", fraction);
}
