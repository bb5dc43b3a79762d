/* Writing and reading binary formats. Integers are big-endian. */
#ifndef RBK_BASE_BYTES_H
#define RBK_BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* Updates and models are arrays of little-endian integers, which are used where they lie. */
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "Roundbook needs a little-endian machine");

/* Bytes that someone else owns. */
typedef struct {
    const uint8_t *data;
    size_t len;
} rbk_span;

/* Bytes that grow. {0} is empty. */
typedef struct {
    uint8_t *data;
    size_t len;
    size_t capacity;
} rbk_buffer;

void rbk_buffer_free(rbk_buffer *buffer);
rbk_span rbk_buffer_span(const rbk_buffer *buffer);

/* Appends `len` bytes for the caller to fill. The pointer holds until the next append. */
uint8_t *rbk_buffer_extend(rbk_buffer *buffer, size_t len);

void rbk_put(rbk_buffer *buffer, const void *data, size_t len);
void rbk_put_u8(rbk_buffer *buffer, uint8_t value);
void rbk_put_u16(rbk_buffer *buffer, uint16_t value);
void rbk_put_u32(rbk_buffer *buffer, uint32_t value);
void rbk_put_u64(rbk_buffer *buffer, uint64_t value);

/* Appends formatted text. A NUL follows it, outside `len`. */
void rbk_put_text(rbk_buffer *buffer, const char *format, ...) RBK_PRINTF(2, 3);

/* A read past the end gives zeros and sets `failed` for good, so a decoder checks once, last. */
typedef struct {
    const uint8_t *data;
    size_t left;
    bool failed;
} rbk_reader;

rbk_reader rbk_reader_of(rbk_span bytes);

/* The next `len` bytes in place, or NULL. */
const uint8_t *rbk_take(rbk_reader *reader, size_t len);

/* The same, or an empty span. */
rbk_span rbk_take_span(rbk_reader *reader, size_t len);

void rbk_get(rbk_reader *reader, void *out, size_t len);
uint8_t rbk_get_u8(rbk_reader *reader);
uint16_t rbk_get_u16(rbk_reader *reader);
uint32_t rbk_get_u32(rbk_reader *reader);
uint64_t rbk_get_u64(rbk_reader *reader);

/* Whether every read succeeded and no byte is left. */
RBK_CHECKED bool rbk_reader_done(const rbk_reader *reader);

#endif
