#include "store/postgres_pool.h"

#include <pthread.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

enum {
    LINKS = 10,
    BYTEA = 17, /* the types' fixed OIDs */
    BIGINT = 20,
};

struct rbk_pg_link {
    rbk_pg_pool *pool;
    PGconn *db; /* NULL until it is needed */
    bool taken;
    bool warned;
};

struct rbk_pg_pool {
    char *url;
    pthread_mutex_t lock;
    pthread_cond_t returned;
    rbk_pg_link links[LINKS];
};

/* The server's defaults may not weaken a commit, or leave a dead node its claims. */
static const char SETTINGS[] =
    "SET default_transaction_isolation = 'read committed'; SET lock_timeout = '60s';"
    "SET idle_in_transaction_session_timeout = '30s'; SET tcp_keepalives_idle = 10;"
    "SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;"
    "SELECT set_config('synchronous_commit', 'on', false)"
    " WHERE current_setting('synchronous_commit') != 'remote_apply'";

rbk_pg_pool *rbk_pg_pool_new(const char *url, rbk_error *err) {
    PQconninfoOption *options = PQconninfoParse(url, NULL);
    if (options == NULL || strncmp(url, "postgres", strlen("postgres")) != 0) {
        PQconninfoFree(options);
        rbk_error_set(err, RBK_BAD_INPUT, "bad_database",
                      "a database is named as postgresql://USER@HOST:PORT/NAME");
        return NULL;
    }
    PQconninfoFree(options);
    rbk_pg_pool *pool = rbk_alloc(1, sizeof *pool);
    pool->url = rbk_text_copy(url);
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->returned, NULL);
    return pool;
}

void rbk_pg_pool_free(rbk_pg_pool *pool) {
    for (size_t i = 0; i < LINKS; i++) {
        PQfinish(pool->links[i].db);
    }
    pthread_cond_destroy(&pool->returned);
    pthread_mutex_destroy(&pool->lock);
    rbk_free_secret(pool->url, strlen(pool->url), 1);
    free(pool);
}

static bool describe(const rbk_pg_link *link, const PGresult *result, rbk_error *err) {
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    state = state != NULL ? state : "";
    message = message != NULL ? message : PQerrorMessage(link->db);
    const char *code = strcmp(state, "53100") == 0   ? "disk_full"
                       : strcmp(state, "23505") == 0 ? "duplicate"
                                                     : "store_failed";
    return rbk_fail(err, RBK_SYSTEM, code, "PostgreSQL: %.*s", (int)strcspn(message, "\n"),
                    message);
}

/* A commit whose wait for the standby is cut short succeeds, with a warning. */
static void take_notice(void *context, const PGresult *notice) {
    const char *severity = PQresultErrorField(notice, PG_DIAG_SEVERITY_NONLOCALIZED);
    ((rbk_pg_link *)context)->warned |= severity != NULL && strcmp(severity, "WARNING") == 0;
}

static PGresult *checked(const rbk_pg_link *link, PGresult *result, rbk_error *err) {
    ExecStatusType status = PQresultStatus(result);
    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK) {
        describe(link, result, err);
    } else if (link->warned) {
        rbk_error_set(err, RBK_SYSTEM, "store_failed",
                      "PostgreSQL gave a warning, so its standby may lack this; see its log");
    } else {
        return result;
    }
    PQclear(result);
    return NULL;
}

bool rbk_pg_script(rbk_pg_link *link, const char *sql, rbk_error *err) {
    link->warned = false;
    PGresult *result = checked(link, PQexec(link->db, sql), err);
    PQclear(result);
    return result != NULL;
}

PGresult *rbk_pg_run(rbk_pg_link *link, const rbk_pg_query *query, rbk_error *err) {
    enum {
        MOST = RBK_COUNT(query->numbers) + RBK_COUNT(query->bytes)
    };
    uint64_t big_endian[RBK_COUNT(query->numbers)];
    Oid types[MOST];
    const char *values[MOST];
    int lengths[MOST], binary[MOST];
    int count = query->number_count + query->bytes_count;
    for (int i = 0; i < count; i++) {
        bool is_number = i < query->number_count;
        if (is_number) {
            big_endian[i] = __builtin_bswap64(query->numbers[i]);
        }
        rbk_span value = is_number ? (rbk_span){(const uint8_t *)&big_endian[i], 8}
                                   : query->bytes[i - query->number_count];
        types[i] = is_number ? BIGINT : BYTEA;
        values[i] = value.len > 0 ? (const char *)value.data : "";
        lengths[i] = (int)value.len;
        binary[i] = 1;
    }
    link->warned = false;
    return checked(
        link, PQexecParams(link->db, query->sql, count, types, values, lengths, binary, 1), err);
}

bool rbk_pg_do(rbk_pg_link *link, const rbk_pg_query *query, rbk_error *err) {
    PGresult *result = rbk_pg_run(link, query, err);
    PQclear(result);
    return result != NULL;
}

/* What the URL says overrides these, which make a server that has vanished fail in good time. */
static bool connect_link(rbk_pg_link *link, rbk_error *err) {
    static const char *const NAMES[] = {
        "target_session_attrs",      "connect_timeout",  "keepalives_idle",
        "keepalives_interval",       "keepalives_count", "tcp_user_timeout",
        "fallback_application_name", "dbname",           NULL};
    const char *const values[] = {"read-write",    "5", "10", "5", "3", "30000", "roundbook",
                                  link->pool->url, NULL};
    link->db = PQconnectdbParams(NAMES, values, 1);
    PQsetNoticeReceiver(link->db, take_notice, link);
    return PQstatus(link->db) == CONNECTION_OK ? rbk_pg_script(link, SETTINGS, err)
                                               : describe(link, NULL, err);
}

static rbk_pg_link *take(rbk_pg_pool *pool) {
    pthread_mutex_lock(&pool->lock);
    size_t i = 0;
    while (pool->links[i].taken) {
        i = (i + 1) % LINKS;
        if (i == 0) {
            pthread_cond_wait(&pool->returned, &pool->lock);
        }
    }
    pool->links[i].pool = pool;
    pool->links[i].taken = true;
    pthread_mutex_unlock(&pool->lock);
    return &pool->links[i];
}

static void disconnect(rbk_pg_link *link) {
    PQfinish(link->db);
    link->db = NULL;
}

static void give_back(rbk_pg_link *link) {
    if (PQtransactionStatus(link->db) != PQTRANS_IDLE) {
        disconnect(link);
    }
    pthread_mutex_lock(&link->pool->lock);
    link->taken = false;
    pthread_cond_signal(&link->pool->returned);
    pthread_mutex_unlock(&link->pool->lock);
}

/* A connection that has been lying idle may have broken unseen. */
static PGresult *run_first(rbk_pg_link *link, const rbk_pg_query *query, rbk_error *err) {
    PGresult *result = link->db != NULL ? rbk_pg_run(link, query, err) : NULL;
    if (result != NULL || PQstatus(link->db) == CONNECTION_OK) {
        return result;
    }
    disconnect(link);
    if (!connect_link(link, err)) {
        disconnect(link);
        return NULL;
    }
    return rbk_pg_run(link, query, err);
}

PGresult *rbk_pg_once(rbk_pg_pool *pool, const rbk_pg_query *query, rbk_error *err) {
    rbk_pg_link *link = take(pool);
    PGresult *result = run_first(link, query, err);
    give_back(link);
    return result;
}

rbk_pg_link *rbk_pg_begin(rbk_pg_pool *pool, rbk_error *err) {
    rbk_pg_link *link = take(pool);
    PGresult *result = run_first(link, &(rbk_pg_query){.sql = "BEGIN"}, err);
    if (result == NULL) {
        give_back(link);
        return NULL;
    }
    PQclear(result);
    return link;
}

void rbk_pg_rollback(rbk_pg_link *link) {
    PQclear(PQexec(link->db, "ROLLBACK"));
    give_back(link);
}

bool rbk_pg_commit(rbk_pg_link *link, rbk_error *err) {
    RBK_REQUIRE(PQtransactionStatus(link->db) != PQTRANS_INERROR);
    bool committed = rbk_pg_script(link, "COMMIT", err);
    give_back(link);
    return committed;
}

rbk_span rbk_pg_bytes(const PGresult *rows, int row, int column) {
    return (rbk_span){(const uint8_t *)PQgetvalue(rows, row, column),
                      (size_t)PQgetlength(rows, row, column)};
}

uint64_t rbk_pg_number(const PGresult *rows, int row, int column) {
    rbk_reader in = rbk_reader_of(rbk_pg_bytes(rows, row, column));
    return in.left == 1 ? rbk_get_u8(&in) : rbk_get_u64(&in);
}
