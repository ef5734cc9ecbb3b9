#include "run/writers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A line has a space's name twice and a port's, which are cut to this, and one number. */
enum {
    LONGEST_NAME = 256,
    LINE_SIZE = 4 * LONGEST_NAME + 12 * WEFT_MOST_DIMENSIONS + FIXED_SIZE,
    LOG_BUFFER = 1 << 18
};

static char *format_whole(char *text, uint32_t value)
{
    static const char pairs[] =
        "00010203040506070809101112131415161718192021222324252627282930313233343536373839"
        "40414243444546474849505152535455565758596061626364656667686970717273747576777879"
        "8081828384858687888990919293949596979899";
    char digits[24], *first = digits + 12;
    for (; value >= 100; value /= 100)
        memcpy(first -= 2, pairs + 2 * (size_t)(value % 100), 2);
    memcpy(first -= 2, pairs + 2 * (size_t)value, 2);
    first += value < 10;
    memcpy(text, first, 12);
    return text + (digits + 12 - first);
}

char *format_fixed(char *text, double value, struct number_format format)
{
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    char digits[32], *end = digits + sizeof digits, *first = end;
    if (isnan(value)) {
        *--first = '?';
    } else {
        /* Below 2^40 the product is off by under 2^-13, so it rounds as the exact one unless near a half. */
        double scaled = format.precision < 10 ? fabs(value) * scales[format.precision] : INFINITY;
        uint64_t whole = scaled < 0x1p40 ? (uint64_t)(scaled + 0.5) : 0;
        if (!(fabs(scaled - (double)whole) < 0.499))
            return text + snprintf(text, FIXED_SIZE, "%*.*f", format.width, format.precision, value);
        for (int place = 0; whole || place <= format.precision; place++, whole /= 10) {
            if (place && place == format.precision)
                *--first = '.';
            *--first = (char)('0' + whole % 10);
        }
        if (signbit(value))
            *--first = '-';
    }
    for (ptrdiff_t length = end - first; length < format.width; length++)
        *text++ = ' ';
    return mempcpy(text, first, (size_t)(end - first));
}

weft_status read_number_format(const char *text, struct number_format *format)
{
    char *dash, *end = NULL;
    long width = strtol(text, &dash, 10),
         precision = dash > text && *dash == '-' ? strtol(dash + 1, &end, 10) : -1;
    if (!end || end == dash + 1 || *end || width < 1 || width > WIDEST_NUMBER || precision < 0 ||
        precision > MOST_DECIMALS)
        return usage_error("the number format must be WIDTH-PRECISION, such as 12-5, not '%s'", text);
    *format = (struct number_format){(int)width, (int)precision};
    return WEFT_OK;
}

static void write_tuple(FILE *file, const double *items, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        char number[NUMBER_SIZE];
        fprintf(file, "%s%s", i ? ", " : "[", isnan(items[i]) ? "?" : exact_number(items[i], number));
    }
    putc(']', file);
}

/* Writes the coordinates of a row's first cell, short of the last, each followed by a comma. */
static char *format_row(char *text, const weft_space_info *space, uint32_t cell)
{
    uint32_t coordinates[WEFT_MOST_DIMENSIONS];
    for (size_t d = space->dimensions; d--; cell /= (uint32_t)space->extent[d])
        coordinates[d] = cell % (uint32_t)space->extent[d];
    for (size_t d = 0; d + 1 < space->dimensions; d++) {
        text = format_whole(text, coordinates[d]);
        *text++ = ',';
    }
    return text;
}

/* A line is the same from one cell to the next but for its column and id, so the rest is kept ready. */
struct line_parts {
    char head[LINE_SIZE], tail[LINE_SIZE];
    char *coordinates;
    size_t head_length, tail_length;
    const weft_change *tail_of;
    char *value;
    const char *ending;
    size_t ending_length;
};

static void prepare_tail(struct line_parts *parts, struct number_format format, const weft_space_info *space,
                         const weft_change *change)
{
    if (!parts->tail_of || parts->tail_of->port != change->port) {
        const char *port = space->port_names[change->port];
        char *end = stpcpy(parts->tail, change->port ? ") / out_" : ") / ");
        parts->value = stpcpy(mempcpy(end, port, strnlen(port, LONGEST_NAME)), " / ");
    }
    parts->tail_of = change;
    parts->tail_length = (size_t)((char *)mempcpy(format_fixed(parts->value, change->value, format),
                                                  parts->ending, parts->ending_length) -
                                  parts->tail);
}

void write_log_lines(FILE *file, struct number_format format, double time, const weft_space_info *space,
                     const weft_change *changes, size_t count)
{
    static char buffer[LOG_BUFFER + 2 * LINE_SIZE];
    char clock[WEFT_TIME_SIZE], ending[LONGEST_NAME + 16], *end = buffer;
    size_t name_length = strnlen(space->name, LONGEST_NAME);
    struct line_parts parts;
    weft_format_time(time, clock);
    parts.coordinates = stpcpy(
        mempcpy(stpcpy(stpcpy(stpcpy(parts.head, "Mensaje Y / "), clock), " / "), space->name, name_length),
        "(");
    parts.ending_length =
        (size_t)(stpcpy(mempcpy(stpcpy(ending, " para "), space->name, name_length), "(02)\n") - ending);
    parts.ending = ending;
    parts.tail_of = NULL;
    parts.head_length = 0;
    uint32_t columns = (uint32_t)space->extent[space->dimensions - 1], row = 0;
    for (const weft_change *change = changes; change < changes + count; change++) {
        if (change == changes || change->cell - row >= columns) {
            row = change->cell - change->cell % columns;
            parts.head_length = (size_t)(format_row(parts.coordinates, space, row) - parts.head);
        }
        if (!parts.tail_of || parts.tail_of->port != change->port || parts.tail_of->value != change->value ||
            signbit(parts.tail_of->value) != signbit(change->value))
            prepare_tail(&parts, format, space, change);
        end = format_whole(mempcpy(end, parts.head, parts.head_length), change->cell - row);
        end = format_whole(mempcpy(end, ")(0", change->cell < 7 ? 3 : 2), change->cell + 3);
        end =
            mempcpy(end, parts.tail, change->length ? (size_t)(parts.value - parts.tail) : parts.tail_length);
        if (end - buffer < LOG_BUFFER && !change->length)
            continue;
        fwrite(buffer, 1, (size_t)(end - buffer), file);
        end = buffer;
        if (change->length) {
            write_tuple(file, change->items, change->length);
            fputs(ending, file);
        }
    }
    fwrite(buffer, 1, (size_t)(end - buffer), file);
}

double port_number(const void *data, size_t size)
{
    double number = NAN;
    int32_t whole;
    if (size >= sizeof number)
        memcpy(&number, data, sizeof number);
    return size == sizeof whole ? *(int32_t *)memcpy(&whole, data, sizeof whole) : number;
}

void write_output_line(FILE *file, struct number_format format, double time, const char *port,
                       const void *data, size_t size)
{
    char clock[WEFT_TIME_SIZE], number[FIXED_SIZE];
    weft_format_time(time, clock);
    fprintf(file, "%s %s ", clock, port);
    if (size >= 2 * sizeof(double))
        write_tuple(file, data, size / sizeof(double) - 1);
    else
        fwrite(number, 1, (size_t)(format_fixed(number, port_number(data, size), format) - number), file);
    putc('\n', file);
}

void write_csv_header(FILE *file, size_t dimensions)
{
    fputs("time_ms,space,", file);
    for (size_t d = 0; d < dimensions; d++)
        fprintf(file, "x%zu,", d);
    fputs("port,value\n", file);
}

void write_csv_rows(FILE *file, size_t dimensions, double time, const weft_space_info *space,
                    const weft_change *changes, size_t count)
{
    char when[NUMBER_SIZE], text[12 * WEFT_MOST_DIMENSIONS + NUMBER_SIZE];
    snprintf(when, sizeof when, "%.0f,", time);
    for (const weft_change *change = changes; change < changes + count; change++) {
        fputs(when, file);
        write_csv_text(file, space->name);
        *text = ',';
        char *end = format_whole(format_row(text + 1, space, change->cell),
                                 change->cell % (uint32_t)space->extent[space->dimensions - 1]);
        for (size_t d = space->dimensions; d <= dimensions; d++)
            *end++ = ',';
        fwrite(text, 1, (size_t)(end - text), file);
        write_csv_text(file, space->port_names[change->port]);
        fputs(change->length ? ",\"" : ",", file);
        if (change->length)
            write_tuple(file, change->items, change->length);
        else
            fputs(exact_number(change->value, text), file);
        fputs(change->length ? "\"\n" : "\n", file);
    }
}
