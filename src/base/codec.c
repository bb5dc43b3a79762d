#include "base/codec.h"

#include <string.h>

#include "base/memory.h"

static const char BASE64[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/* All ones if least <= c <= most, for bytes. */
static unsigned within(unsigned c, unsigned least, unsigned most) {
    return (((c - least) | (most - c)) >> 8 & 1) - 1;
}

void rbk_hex_encode(char *text, const uint8_t *data, size_t len) {
    for (size_t i = 0; i < 2 * len; i++) {
        unsigned digit = (unsigned)data[i / 2] >> (4 - i % 2 * 4) & 15;
        text[i] = (char)('0' + digit + (within(digit, 10, 15) & ('a' - '0' - 10)));
    }
    text[2 * len] = '\0';
}

bool rbk_hex_decode(uint8_t *out, size_t len, const char *text, size_t text_len) {
    memset(out, 0, len);
    if (text_len != 2 * len) {
        return false;
    }
    unsigned valid = ~0U;
    for (size_t i = 0; i < text_len; i++) {
        unsigned c = (uint8_t)text[i];
        unsigned digit = within(c, '0', '9');
        unsigned letter = within(c | 32, 'a', 'f');
        out[i / 2] = (uint8_t)((unsigned)out[i / 2] << 4 | (((c & 15) + (letter & 9)) & 15));
        valid &= digit | letter;
    }
    for (size_t i = 0; i < len; i++) {
        out[i] &= (uint8_t)valid;
    }
    return valid != 0;
}

void rbk_put_base64(rbk_buffer *out, const uint8_t *data, size_t len) {
    size_t size = 4 * rbk_ceil_div(len, 3);
    uint8_t *text = rbk_buffer_extend(out, size + 1);
    for (size_t i = 0; i < len; i += 3) {
        uint32_t group = 0;
        for (size_t k = 0; k < 3; k++) {
            group = group << 8 | (i + k < len ? data[i + k] : 0);
        }
        for (size_t k = 0; k < 4; k++) {
            *text++ = (uint8_t)(i + k <= len ? BASE64[group >> (18 - 6 * k) & 63] : '=');
        }
    }
    *text = 0;
    out->len--;
}

bool rbk_base64_decode(rbk_buffer *out, const char *text, size_t text_len) {
    size_t start = out->len;
    size_t digits = text_len;
    while (digits > 0 && digits + 2 > text_len && text[digits - 1] == '=') {
        digits--;
    }
    bool valid = text_len % 4 == 0;
    uint32_t pending = 0;
    unsigned bits = 0;
    for (size_t i = 0; valid && i < digits; i++) {
        const char *found = text[i] != '\0' ? strchr(BASE64, text[i]) : NULL;
        valid = found != NULL;
        pending = pending << 6 | (valid ? (uint32_t)(found - BASE64) : 0);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            rbk_put_u8(out, (uint8_t)(pending >> bits));
            pending &= (1U << bits) - 1;
        }
    }
    valid = valid && pending == 0;
    out->len = valid ? out->len : start;
    return valid;
}

bool rbk_base64_decode_exact(uint8_t *out, size_t len, const char *text, size_t text_len) {
    rbk_buffer bytes = {0};
    bool valid = rbk_base64_decode(&bytes, text, text_len) && bytes.len == len;
    memset(out, 0, len);
    if (valid && len > 0) {
        memcpy(out, bytes.data, len);
    }
    rbk_buffer_free(&bytes);
    return valid;
}
