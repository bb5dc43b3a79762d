/* Numbers as text, as numpy.savetxt and spreadsheets write them. What could be read in two ways is
 * refused. */
#include "tensor/item.h"

#include <locale.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "protocol/policy.h"
#include "tensor/floats.h"

enum {
    MOST_FIELD = 400,
    MOST_HEADERS = 2, /* Excel's "sep=;" and the names of the columns */
};

typedef struct {
    char separator; /* ' ' for any run of blanks */
    rbk_buffer values;
    size_t rows, columns, headers;
    bool saw_point, saw_decimal_comma;
    bool saw_bare_comma; /* between columns, where no decimal comma could be */
} table;

static bool has(rbk_span text, char c) {
    return text.len > 0 && memchr(text.data, c, text.len) != NULL;
}

static rbk_span trimmed(rbk_span text) {
    while (rbk_text_skip(&text, " ") || rbk_text_skip(&text, "\t")) {
    }
    while (text.len > 0 && (text.data[text.len - 1] == ' ' || text.data[text.len - 1] == '\t')) {
        text.len--;
    }
    return text;
}

static bool is_blank(rbk_span line) {
    while (rbk_text_skip(&line, ",") || rbk_text_skip(&line, ";")) {
        line = trimmed(line);
    }
    return line.len == 0;
}

/* What follows the # of a spreadsheet's failed formula, which is no comment. */
static bool is_failed_cell(rbk_span text) {
    static const char *const ERRORS[] = {"DIV/0!", "N/A", "NAME?", "NUM!", "REF!", "VALUE!"};
    for (size_t i = 0; i < RBK_COUNT(ERRORS); i++) {
        if (rbk_text_skip(&text, ERRORS[i])) {
            return true;
        }
    }
    return false;
}

/* The next line that is not blank, a comment, or a row of empty cells. */
static bool next_line(rbk_span *text, rbk_span *line, size_t *number) {
    while (rbk_text_cut(text, line, '\n')) {
        ++*number;
        rbk_span comment = *line;
        rbk_span before = *line;
        rbk_text_cut(&comment, &before, '#');
        *line = trimmed(is_failed_cell(comment) ? *line : before);
        if (!is_blank(*line)) {
            return true;
        }
    }
    return false;
}

/* The last line decides, since the first may be a header. */
static char choose_separator(rbk_span text) {
    rbk_span line, last = {0};
    for (size_t number = 0; next_line(&text, &line, &number);) {
        last = has(line, ',') || has(line, ';') || !has(last, ',') ? line : last;
    }
    return (char)(has(last, ';') ? ';' : has(last, ',') && !has(last, '\t') ? ',' : ' ');
}

static rbk_span take_field(rbk_span *line, char separator) {
    size_t len = 0;
    for (bool quoted = false; len < line->len; len++) {
        uint8_t c = line->data[len];
        quoted ^= c == '"';
        if (!quoted && (c == (uint8_t)separator || (separator == ' ' && c == '\t'))) {
            break;
        }
    }
    rbk_span field = trimmed((rbk_span){line->data, len});
    len += len < line->len;
    *line = trimmed((rbk_span){line->data + len, line->len - len});
    if (field.len >= 2 && field.data[0] == '"' && field.data[field.len - 1] == '"') {
        field = trimmed((rbk_span){field.data + 1, field.len - 2});
    }
    return field;
}

static bool parse_number(double *value, rbk_span field) {
    char text[MOST_FIELD + 1];
    if (field.len == 0 || field.len > MOST_FIELD) {
        return false;
    }
    for (size_t i = 0; i < field.len; i++) {
        text[i] = (char)(field.data[i] == ',' ? '.' : field.data[i]);
    }
    text[field.len] = '\0';
    char *end;
    *value = strtod(text, &end);
    return *end == '\0';
}

static bool is_header(const table *t, rbk_span line) {
    bool header = t->rows == 0 && t->headers < MOST_HEADERS;
    for (double value; header && line.len > 0;) {
        rbk_span field = take_field(&line, t->separator);
        header = !parse_number(&value, field) &&
                 (field.len == 0 || strchr("0123456789+-.[#", field.data[0]) == NULL);
    }
    return header;
}

static bool read_row(table *t, rbk_span line, size_t number, rbk_error *err) {
    size_t columns = 0;
    const uint8_t *comma = memchr(line.data, ',', line.len);
    t->saw_bare_comma |=
        comma != NULL && (comma + 1 == line.data + line.len || comma[1] < '0' || comma[1] > '9');
    for (; line.len > 0; columns++) {
        rbk_span field = take_field(&line, t->separator);
        double value;
        if (!parse_number(&value, field)) {
            return field.len == 0
                       ? rbk_bad_file(err,
                                      "line %zu, column %zu is empty; if it heads row labels, save "
                                      "without them",
                                      number, columns + 1)
                       : rbk_bad_file(err, "line %zu, column %zu: \"%.*s\" is not a number", number,
                                      columns + 1, (int)rbk_min(field.len, 40),
                                      (const char *)field.data);
        }
        t->saw_point |= has(field, '.');
        t->saw_decimal_comma |= has(field, ',');
        rbk_put(&t->values, &value, sizeof value);
    }
    if (t->rows++ > 0 && columns != t->columns) {
        return rbk_bad_file(
            err, "line %zu has %zu numbers, but those before it have %zu%s", number, columns,
            t->columns,
            t->separator == ',' && !t->saw_point ? "; if the commas are decimal, use points" : "");
    }
    t->columns = columns;
    return true;
}

static bool read_table(table *t, rbk_span text, rbk_error *err) {
    t->separator = choose_separator(text);
    rbk_span line;
    for (size_t number = 0; next_line(&text, &line, &number);) {
        if (!is_header(t, line)) {
            if (!read_row(t, line, number, err)) {
                return false;
            }
        } else if (t->headers++, line.data[0] == (uint8_t)t->separator) {
            return rbk_bad_file(
                err, "the first column has no name, so it holds row labels; save without them");
        }
    }
    if (t->saw_point && t->saw_decimal_comma) {
        return rbk_bad_file(err, "the numbers have both points and commas, and either could mark "
                                 "thousands; use one decimal mark and no other");
    }
    if (t->separator == ',' && t->columns == 2 && !t->saw_point && !t->saw_decimal_comma &&
        !t->saw_bare_comma) {
        return rbk_bad_file(err, "the comma in each line could be a decimal comma or part two "
                                 "columns; use decimal points, or semicolons between columns");
    }
    return t->rows > 0 || rbk_bad_file(err, "it holds no numbers");
}

/* strtod and printf follow the locale of the program that has loaded the library. */
static locale_t use_c_locale(void) {
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void restore_locale(locale_t before) {
    freelocale(uselocale(before));
}

static bool not_a_model(rbk_error *err) {
    return rbk_bad_file(err, "it is not a .safetensors, .npz or .npy file, or numbers as text");
}

static bool load_text(rbk_buffer *text, const rbk_tensors *tensors, rbk_error *err) {
    if (tensors->file_size > UINT64_C(64) * RBK_MAX_DIM) {
        return not_a_model(err);
    }
    uint8_t *file = rbk_try_alloc(tensors->file_size, 1, err);
    bool good =
        file != NULL && rbk_read_part(file, tensors->file_size, tensors->fd, 0, err) &&
        (rbk_text_normalize(text, (rbk_span){file, tensors->file_size}, NULL) || not_a_model(err));
    free(file);
    rbk_span start = rbk_buffer_span(text);
    return good && (!rbk_text_skip(&start, "roundbook ") ||
                    rbk_bad_file(err, "it is a key file, not a model"));
}

bool rbk_numbers_read(rbk_tensors *tensors, rbk_error *err) {
    rbk_buffer text = {0};
    table t = {0};
    locale_t before = use_c_locale();
    bool good = load_text(&text, tensors, err) && read_table(&t, rbk_buffer_span(&text), err);
    restore_locale(before);
    rbk_buffer_free(&text);
    tensors->shapeless = t.rows == 1 || t.columns == 1;
    const uint64_t shape[2] = {tensors->shapeless ? t.rows * t.columns : t.rows, t.columns};
    rbk_tensor_item *item =
        good ? rbk_tensors_add(tensors, "", "float64", shape, tensors->shapeless ? 1 : 2, err)
             : NULL;
    if (item == NULL) {
        rbk_buffer_free(&t.values);
        return false;
    }
    item->data = item->owned = t.values.data;
    return true;
}

/* A lone matrix keeps its rows. Anything else is one number a line. */
bool rbk_numbers_write(rbk_draft *out, const rbk_tensors *tensors, char separator, rbk_error *err) {
    locale_t before = use_c_locale();
    rbk_buffer text = {0};
    bool good = true;
    for (const rbk_tensor_item *item = tensors->items; item < tensors->items + tensors->count;
         item++) {
        size_t columns = tensors->count == 1 && item->rank == 2 ? item->shape[1] : 1;
        for (size_t j = 0; good && j < item->count; j++) {
            double value;
            rbk_floats_read(&value,
                            (const uint8_t *)item->data + j * rbk_float_size(item->floating), 1,
                            item->floating);
            rbk_put_text(&text, "%.16e%c", value, (j + 1) % columns == 0 ? '\n' : separator);
            if (text.len >= 1 << 16 || j + 1 == item->count) {
                good = rbk_draft_write(out, text.data, text.len, err);
                text.len = 0;
            }
        }
    }
    rbk_buffer_free(&text);
    restore_locale(before);
    return good;
}
