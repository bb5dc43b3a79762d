#include "support/test.h"

START_TEST(integers_are_big_endian_and_read_back) {
    rbk_buffer out = {0};
    rbk_put_u8(&out, 1);
    rbk_put_u16(&out, 0x0203);
    rbk_put_u32(&out, 0x04050607);
    rbk_put_u64(&out, 0x08090a0b0c0d0e0f);
    ck_assert_mem_eq(out.data, "\1\2\3\4\5\6\7\10\11\12\13\14\15\16\17", 15);

    rbk_reader in = rbk_reader_of(rbk_buffer_span(&out));
    ck_assert_uint_eq(rbk_get_u8(&in), 1);
    ck_assert_uint_eq(rbk_get_u16(&in), 0x0203);
    ck_assert_uint_eq(rbk_get_u32(&in), 0x04050607);
    ck_assert(!rbk_reader_done(&in));
    ck_assert_uint_eq(rbk_get_u64(&in), 0x08090a0b0c0d0e0f);
    ck_assert(rbk_reader_done(&in));
    rbk_buffer_free(&out);
}
END_TEST

START_TEST(a_short_read_fails_for_good) {
    rbk_reader in = rbk_reader_of((rbk_span){(const uint8_t *)"abc", 3});
    ck_assert_uint_eq(rbk_get_u32(&in), 0);
    ck_assert_ptr_null(rbk_take(&in, 3));
    ck_assert(!rbk_reader_done(&in));
}
END_TEST

START_TEST(text_is_terminated_outside_its_length) {
    rbk_buffer out = {0};
    rbk_put_text(&out, "%s %d", "round", 7);
    rbk_put_text(&out, "%100s", "!");
    ck_assert_uint_eq(out.len, 107);
    ck_assert_uint_eq(strlen((const char *)out.data), 107);
    rbk_buffer_free(&out);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, integers_are_big_endian_and_read_back);
    tcase_add_test(tests, a_short_read_fails_for_good);
    tcase_add_test(tests, text_is_terminated_outside_its_length);
}
