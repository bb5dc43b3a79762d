#include "base/bytes.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

void rbk_buffer_free(rbk_buffer *buffer) {
    free(buffer->data);
    *buffer = (rbk_buffer){0};
}

rbk_span rbk_buffer_span(const rbk_buffer *buffer) {
    return (rbk_span){buffer->data, buffer->len};
}

uint8_t *rbk_buffer_extend(rbk_buffer *buffer, size_t len) {
    RBK_REQUIRE(len <= SIZE_MAX / 2 - buffer->len);
    size_t needed = buffer->len + len;
    if (buffer->data == NULL || needed > buffer->capacity) {
        buffer->capacity = rbk_max(rbk_max(needed, 64), buffer->capacity + buffer->capacity / 2);
        buffer->data = rbk_resize(buffer->data, buffer->capacity, 1);
    }
    buffer->len = needed;
    return buffer->data + needed - len;
}

void rbk_put(rbk_buffer *buffer, const void *data, size_t len) {
    if (len > 0) {
        memcpy(rbk_buffer_extend(buffer, len), data, len);
    }
}

static void put_integer(rbk_buffer *buffer, uint64_t value, size_t len) {
    uint8_t *out = rbk_buffer_extend(buffer, len);
    for (size_t i = 0; i < len; i++) {
        out[i] = (uint8_t)(value >> (8 * (len - 1 - i)));
    }
}

void rbk_put_u8(rbk_buffer *buffer, uint8_t value) {
    put_integer(buffer, value, 1);
}

void rbk_put_u16(rbk_buffer *buffer, uint16_t value) {
    put_integer(buffer, value, 2);
}

void rbk_put_u32(rbk_buffer *buffer, uint32_t value) {
    put_integer(buffer, value, 4);
}

void rbk_put_u64(rbk_buffer *buffer, uint64_t value) {
    put_integer(buffer, value, 8);
}

void rbk_put_text(rbk_buffer *buffer, const char *format, ...) {
    va_list args;
    va_start(args, format);
    int len = vsnprintf(NULL, 0, format, args);
    va_end(args);
    RBK_REQUIRE(len >= 0);
    va_start(args, format);
    vsnprintf((char *)rbk_buffer_extend(buffer, (size_t)len + 1), (size_t)len + 1, format, args);
    va_end(args);
    buffer->len--;
}

rbk_reader rbk_reader_of(rbk_span bytes) {
    static const uint8_t nothing[1];
    return (rbk_reader){.data = bytes.data != NULL ? bytes.data : nothing, .left = bytes.len};
}

const uint8_t *rbk_take(rbk_reader *reader, size_t len) {
    if (reader->failed || len > reader->left) {
        reader->failed = true;
        return NULL;
    }
    reader->data += len;
    reader->left -= len;
    return reader->data - len;
}

rbk_span rbk_take_span(rbk_reader *reader, size_t len) {
    const uint8_t *data = rbk_take(reader, len);
    return data != NULL ? (rbk_span){data, len} : (rbk_span){reader->data, 0};
}

void rbk_get(rbk_reader *reader, void *out, size_t len) {
    const uint8_t *data = rbk_take(reader, len);
    if (len == 0) {
        return;
    }
    if (data != NULL) {
        memcpy(out, data, len);
    } else {
        memset(out, 0, len);
    }
}

static uint64_t get_integer(rbk_reader *reader, size_t len) {
    const uint8_t *data = rbk_take(reader, len);
    uint64_t value = 0;
    for (size_t i = 0; data != NULL && i < len; i++) {
        value = value << 8 | data[i];
    }
    return value;
}

uint8_t rbk_get_u8(rbk_reader *reader) {
    return (uint8_t)get_integer(reader, 1);
}

uint16_t rbk_get_u16(rbk_reader *reader) {
    return (uint16_t)get_integer(reader, 2);
}

uint32_t rbk_get_u32(rbk_reader *reader) {
    return (uint32_t)get_integer(reader, 4);
}

uint64_t rbk_get_u64(rbk_reader *reader) {
    return get_integer(reader, 8);
}

bool rbk_reader_done(const rbk_reader *reader) {
    return !reader->failed && reader->left == 0;
}
