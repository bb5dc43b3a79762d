/* What every unit test includes: Check, a way to list tests, and seeded randomness. */
#ifndef RBK_TESTS_SUPPORT_TEST_H
#define RBK_TESTS_SUPPORT_TEST_H

#include <check.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "base/bytes.h"
#include "base/memory.h"

/* Each test file defines this, and adds its tests with tcase_add_test or tcase_add_loop_test. */
void add_tests(TCase *tests);

/* Has the linker send the library's calls of a function to wrap_NAME, which may call real_NAME.
 * That is how tests make a party cheat, with no hook in the library. Calls within one file are not
 * sent. */
#define WRAP(name)                                                                                 \
    __typeof__(name) real_##name __asm__("__real_" #name), wrap_##name __asm__("__wrap_" #name)

/* The same sequence for the same seed, on every machine. */
typedef struct {
    uint64_t state;
} seeded;

uint64_t seeded_next(seeded *random);
uint64_t seeded_below(seeded *random, uint64_t bound);
double seeded_real(seeded *random); /* in [-1, 1) */
void seeded_fill(seeded *random, void *out, size_t len);

/* A new folder under $TMPDIR, and its removal with all that is in it. */
void test_folder_make(char path256[256]);
void test_folder_remove(const char *path);

/* Exactly `len` bytes of hexadecimal. */
void from_hex(uint8_t *out, size_t len, const char *hex);

#endif
