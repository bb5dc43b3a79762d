/* The contract of store/store.h, on SQLite and then on PostgreSQL. Each test has two handles on one
 * empty store, as two nodes would. */
#include "support/test.h"

#include <libpq-fe.h>
#include <pthread.h>
#include <unistd.h>

#include "base/text.h"
#include "store/postgres.h"
#include "store/sqlite.h"

static char dir[256];
static rbk_store *a, *b;
static rbk_error err;

#define assert_ok(call) ck_assert_msg((call), "%s", err.message)
#define ON(store, op, ...) (store)->ops->op(store, __VA_ARGS__, &err)

static bool run_sql(const char *sql) {
    PGconn *db = PQconnectdb(getenv("ROUNDBOOK_TEST_DATABASE"));
    PGresult *result = PQexec(db, sql);
    bool done = PQresultStatus(result) == PGRES_COMMAND_OK;
    PQclear(result);
    PQfinish(db);
    return done;
}

static rbk_store *open_store(int postgres) {
    rbk_store *store = postgres ? rbk_postgres_open(getenv("ROUNDBOOK_TEST_DATABASE"), true, &err)
                                : rbk_sqlite_open(dir, RBK_SQLITE_CREATE, &err);
    assert_ok(store != NULL);
    return store;
}

static void begin(int postgres) {
    ck_assert_msg(getenv("ROUNDBOOK_TEST_DATABASE") != NULL, "run it as `make unit/store/store`");
    test_folder_make(dir);
    ck_assert(run_sql("SET client_min_messages = error; DROP SCHEMA IF EXISTS roundbook CASCADE"));
    a = open_store(postgres);
    b = open_store(postgres);
}

static void end(void) {
    rbk_store_close(a);
    rbk_store_close(b);
    test_folder_remove(dir);
}

static bool collect(void *context, rbk_span record, rbk_error *unused) {
    (void)unused;
    rbk_put_text(context, "%.*s|", (int)record.len, (const char *)record.data);
    return true;
}

static rbk_append append_text(rbk_store *store, uint64_t size, const char *record) {
    rbk_stored_entry entry = {rbk_span_of(record), {0}};
    return store->ops->append(store, size, &entry, 1, NULL);
}

START_TEST(entries_go_at_the_end_or_nowhere_and_outlive_the_handle) {
    begin(_i);
    rbk_stored_entry two[] = {{rbk_span_of("first"), {0}},
                              {rbk_span_of("second"), rbk_span_of("body")}};
    ck_assert_int_eq(ON(a, append, 1, two, 2), RBK_APPEND_OUTRUN);
    ck_assert_int_eq(ON(a, append, 0, two, 2), RBK_APPENDED);
    ck_assert_int_eq(ON(b, append, 1, two, 2), RBK_APPEND_OUTRUN);
    ck_assert_int_eq(append_text(b, 2, "third"), RBK_APPENDED);
    rbk_store_close(a);
    a = open_store(_i);

    uint64_t size = 0;
    rbk_buffer records = {0};
    assert_ok(ON(a, size, &size) && size == 3 && ON(a, read_records, 1, 2, collect, &records));
    ck_assert_str_eq((char *)records.data, "second|third|");
    ck_assert(!ON(a, read_records, 2, 2, collect, &records));
    ck_assert_str_eq(err.code, RBK_STORE_MISSING);
    rbk_buffer_free(&records);

    uint8_t piece[4] = {0};
    assert_ok(ON(b, read_body, piece, 3, &size, 1, 1) && size == 4);
    ck_assert_str_eq((char *)piece, "ody");
    assert_ok(ON(b, read_body, NULL, 0, &size, 0, 0) && size == 0);
    ck_assert(!ON(b, read_body, piece, 4, &size, 1, 1) && strcmp(err.code, RBK_STORE_MISSING) != 0);
    ck_assert(!ON(b, read_body, NULL, 0, &size, 3, 0) && strcmp(err.code, RBK_STORE_MISSING) == 0);
    end();
}
END_TEST

enum {
    RACES = 50
};

static void *race(void *store) {
    size_t *wins = rbk_alloc(1, sizeof *wins);
    for (uint64_t size = 0; size < RACES; size++) {
        rbk_append outcome = append_text(store, size, "record");
        *wins += outcome == RBK_APPENDED ? 1 : outcome == RBK_APPEND_OUTRUN ? 0 : RACES + 1;
    }
    return wins;
}

START_TEST(of_two_writers_at_one_size_exactly_one_wins) {
    begin(_i);
    pthread_t other;
    void *theirs = NULL;
    pthread_create(&other, NULL, race, b);
    size_t *ours = race(a);
    pthread_join(other, &theirs);
    ck_assert_uint_eq(*ours + *(size_t *)theirs, RACES);
    free(ours);
    free(theirs);
    end();
}
END_TEST

static bool is_round_7(void *context, uint64_t round) {
    (void)context;
    return round == 7;
}

START_TEST(blobs_read_back_in_any_piece_and_only_ended_sealed_ones_go) {
    enum {
        MEBI = 1 << 20,
        SIZE = 2 * MEBI + 5
    };
    static const size_t PIECES[][2] = {
        {0, SIZE}, {MEBI - 1, 2}, {MEBI, MEBI}, {SIZE - 1, 1}, {SIZE, 0}};
    begin(_i);
    uint8_t *bytes = rbk_alloc(SIZE, 1), *read = rbk_alloc(SIZE, 1);
    for (size_t j = 0; j < SIZE; j++) {
        bytes[j] = (uint8_t)(j % 251);
    }
    const rbk_blob blobs[] = {
        {RBK_BLOB_SEALED, 7, {1}}, {RBK_BLOB_SEALED, 8, {1}}, {RBK_BLOB_CITED, 7, {1}}};
    char *near = rbk_path_join(dir, "draft");
    for (size_t k = 0; k < 2 * RBK_COUNT(blobs); k++) {
        assert_ok(rbk_store_save_blob(a, &blobs[k / 2], (rbk_span){bytes, SIZE}, near, &err));
    }
    uint64_t size = 0;
    for (size_t k = 0; k < RBK_COUNT(PIECES); k++) {
        assert_ok(ON(b, read_blob, read, PIECES[k][1], &size, blobs, PIECES[k][0]) && size == SIZE);
        ck_assert(memcmp(read, bytes + PIECES[k][0], PIECES[k][1]) == 0);
    }
    ck_assert(!ON(b, read_blob, read, 2, &size, blobs, SIZE - 1));
    ck_assert_str_ne(err.code, RBK_STORE_MISSING);
    assert_ok(ON(b, erase_sealed, is_round_7, NULL));
    for (size_t k = 0; k < RBK_COUNT(blobs); k++) {
        ck_assert(ON(a, read_blob, NULL, 0, &size, &blobs[k], 0) == (k > 0));
    }
    ck_assert_str_eq(err.code, RBK_STORE_MISSING);
    free(near);
    free(read);
    free(bytes);
    end();
}
END_TEST

START_TEST(a_signers_first_line_stays_and_the_cosigned_size_never_falls) {
    begin(_i);
    rbk_buffer lines = {0};
    uint64_t size = 1;
    assert_ok(ON(a, put_cosignature, 5, rbk_span_of("y"), rbk_span_of("2")) &&
              ON(b, put_cosignature, 5, rbk_span_of("y"), rbk_span_of("3")) &&
              ON(b, put_cosignature, 5, rbk_span_of("x"), rbk_span_of("1")) &&
              ON(a, put_cosignature, 6, rbk_span_of("x"), rbk_span_of("4")) &&
              ON(a, read_cosignatures, &lines, 4) && ON(a, read_cosignatures, &lines, 5));
    ck_assert(rbk_text_is(rbk_buffer_span(&lines), "12"));
    assert_ok(ON(a, cosigned, &size) && size == 0 && ON(a, raise_cosigned, 6) &&
              ON(b, raise_cosigned, 5) && ON(b, cosigned, &size) && size == 6);
    rbk_buffer_free(&lines);
    end();
}
END_TEST

START_TEST(a_job_has_one_holder_at_a_time) {
    begin(_i);
    rbk_claim *first = ON(a, claim, 3), *other = ON(b, claim, 4),
              *turn = ON(b, claim, RBK_JOB_SEQUENCE);
    assert_ok(first != NULL && other != NULL && turn != NULL);
    ck_assert(ON(b, claim, 3) == NULL && strcmp(err.code, RBK_STORE_CLAIMED) == 0);
    a->ops->release(a, first);
    first = ON(b, claim, 3);
    assert_ok(first != NULL);
    b->ops->release(b, first);
    b->ops->release(b, other);
    b->ops->release(b, turn);
    end();
}
END_TEST

START_TEST(postgres_itself_refuses_edits_and_a_newer_version_is_named) {
    begin(true);
    ck_assert_int_eq(append_text(a, 0, "first"), RBK_APPENDED);
    ck_assert(!run_sql("DELETE FROM roundbook.entries") && !run_sql("TRUNCATE roundbook.entries") &&
              !run_sql("UPDATE roundbook.entries SET body = 'x'") &&
              !run_sql("INSERT INTO roundbook.entries VALUES (2, '', '')"));
    ck_assert(run_sql("UPDATE roundbook.board SET version = 1000"));
    ck_assert_ptr_null(rbk_postgres_open(getenv("ROUNDBOOK_TEST_DATABASE"), false, &err));
    ck_assert_str_eq(err.code, "unknown_version");
    end();
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, entries_go_at_the_end_or_nowhere_and_outlive_the_handle, 0, 2);
    tcase_add_loop_test(tests, of_two_writers_at_one_size_exactly_one_wins, 0, 2);
    tcase_add_loop_test(tests, blobs_read_back_in_any_piece_and_only_ended_sealed_ones_go, 0, 2);
    tcase_add_loop_test(tests, a_signers_first_line_stays_and_the_cosigned_size_never_falls, 0, 2);
    tcase_add_loop_test(tests, a_job_has_one_holder_at_a_time, 0, 2);
    tcase_add_test(tests, postgres_itself_refuses_edits_and_a_newer_version_is_named);
}
