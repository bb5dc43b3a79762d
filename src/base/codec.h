/* Bytes as text: hexadecimal, and standard base64 with padding (RFC 4648). Secrets use hexadecimal,
 * which is constant-time. */
#ifndef RBK_BASE_CODEC_H
#define RBK_BASE_CODEC_H

#include "base/bytes.h"

/* Writes 2 * len lower-case digits and a NUL. */
void rbk_hex_encode(char *text, const uint8_t *data, size_t len);

/* Exactly 2 * len digits of either case. Zeroes `out` otherwise. */
RBK_CHECKED bool rbk_hex_decode(uint8_t *out, size_t len, const char *text, size_t text_len);

/* Appends text. A NUL follows it, outside the buffer's `len`. */
void rbk_put_base64(rbk_buffer *out, const uint8_t *data, size_t len);

/* Appends the bytes. Accepts only what rbk_put_base64 writes, and otherwise appends nothing. */
RBK_CHECKED bool rbk_base64_decode(rbk_buffer *out, const char *text, size_t text_len);

/* As rbk_base64_decode, for exactly `len` bytes. Zeroes `out` otherwise. */
RBK_CHECKED bool rbk_base64_decode_exact(uint8_t *out, size_t len, const char *text,
                                         size_t text_len);

#endif
