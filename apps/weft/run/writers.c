#include "run/writers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A line has a space's name twice and a port's, which are cut to this, and one number. */
enum {
    LONGEST_NAME = 256,
    LINE_SIZE = 4 * LONGEST_NAME + 12 * WEFT_MOST_DIMENSIONS + FIXED_SIZE,
    SHORT_PART = 48,
    TAIL_BITS = 4,
    MISSES_A_TAIL = 16,
    FULL_BUFFER = 1 << 17 /* stays in the second-level cache until the system has copied it */
};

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

/* Most parts of a line are short, and a copy of constant size needs no call. Both sides have the room. */
static inline char *copy_part(char *to, const char *part, size_t length)
{
    if (length > SHORT_PART)
        return mempcpy(to, part, length);
    return (char *)memcpy(to, part, SHORT_PART) + length;
}

/* What follows a cell's id: its port, value and space. Models with few values repeat a few of these. */
struct tail {
    uint64_t bits;
    uint32_t port, length; /* 0 while it is unused */
    char text[LINE_SIZE];
};

struct line_parts {
    char head[LINE_SIZE], port[LONGEST_NAME + 16], ending[LONGEST_NAME + 16];
    size_t head_length, port_length, ending_length;
    uint32_t port_index, misses;
    struct tail tails[1 << TAIL_BITS];
};

static inline char *put_port(char *end, struct line_parts *parts, const weft_space_info *space,
                             uint32_t index)
{
    if (index != parts->port_index) {
        const char *name = space->port_names[index];
        char *at = stpcpy(parts->port, index ? ") / out_" : ") / ");
        parts->port_length =
            (size_t)(stpcpy(mempcpy(at, name, strnlen(name, LONGEST_NAME)), " / ") - parts->port);
        parts->port_index = index;
    }
    return copy_part(end, parts->port, parts->port_length);
}

/* Keeping a tail costs about as much as making one, and is wasted if values do not repeat, so few are kept.
 */
static inline char *put_tail(char *start, struct line_parts *parts, struct number_format format,
                             const weft_space_info *space, const weft_change *change)
{
    uint64_t bits;
    memcpy(&bits, &change->value, sizeof bits);
    struct tail *tail =
        &parts->tails[((bits ^ bits >> 44) + change->port) * 0x9E3779B97F4A7C15 >> (64 - TAIL_BITS)];
    if (tail->length && tail->bits == bits && tail->port == change->port)
        return copy_part(start, tail->text, tail->length);
    char *end = format_fixed(put_port(start, parts, space, change->port), change->value, format);
    end = copy_part(end, parts->ending, parts->ending_length);
    if (++parts->misses % MISSES_A_TAIL == 0) {
        tail->bits = bits;
        tail->port = change->port;
        tail->length = (uint32_t)(copy_part(tail->text, start, (size_t)(end - start)) - tail->text);
    }
    return end;
}

void write_log_lines(FILE *file, struct number_format format, double time, const weft_space_info *space,
                     const weft_change *changes, size_t count)
{
    static char buffer[FULL_BUFFER + 2 * LINE_SIZE]; /* too large for some threads' stacks */
    char clock[WEFT_TIME_SIZE], *end = buffer;
    size_t name_length = strnlen(space->name, LONGEST_NAME);
    struct line_parts parts;
    weft_format_time(time, clock);
    char *coordinates = stpcpy(
        mempcpy(stpcpy(stpcpy(stpcpy(parts.head, "Mensaje Y / "), clock), " / "), space->name, name_length),
        "(");
    parts.ending_length =
        (size_t)(stpcpy(mempcpy(stpcpy(parts.ending, " para "), space->name, name_length), "(02)\n") -
                 parts.ending);
    parts.head_length = parts.port_length = parts.misses = 0;
    parts.port_index = UINT32_MAX;
    for (size_t i = 0; i < 1 << TAIL_BITS; i++)
        parts.tails[i].length = 0;
    uint32_t columns = (uint32_t)space->extent[space->dimensions - 1], row = 0;
    struct close_numbers column_numbers = {0}, ids = {0};
    for (const weft_change *change = changes; change < changes + count; change++) {
        if (change == changes || change->cell - row >= columns) {
            row = change->cell - change->cell % columns;
            parts.head_length = (size_t)(format_row(coordinates, space, row) - parts.head);
        }
        end =
            format_close(copy_part(end, parts.head, parts.head_length), &column_numbers, change->cell - row);
        end = (char *)memcpy(end, ")(0", 4) + (change->cell < 7 ? 3 : 2);
        end = format_close(end, &ids, change->cell + 3);
        end = change->length ? put_port(end, &parts, space, change->port)
                             : put_tail(end, &parts, format, space, change);
        if (change->length || end - buffer >= FULL_BUFFER) {
            fwrite(buffer, 1, (size_t)(end - buffer), file);
            end = buffer;
        }
        if (change->length) {
            write_tuple(file, change->items, change->length);
            fputs(parts.ending, file);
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
    else if (!format.width && !isnan(port_number(data, size)))
        fprintf(file, "%g", port_number(data, size));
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

struct csv_names *name_for_csv(const weft_space_info *spaces, size_t count)
{
    struct csv_names *names = allocate(NULL, count, sizeof *names);
    for (size_t i = 0; i < count; i++) {
        names[i].space = csv_text(spaces[i].name);
        names[i].ports = allocate(NULL, spaces[i].ports, sizeof *names[i].ports);
        for (size_t port = 0; port < spaces[i].ports; port++)
            names[i].ports[port] = csv_text(spaces[i].port_names[port]);
    }
    return names;
}

static void write_csv_value(FILE *file, const weft_change *change)
{
    char text[NUMBER_SIZE];
    double value = change->value;
    if (change->length) {
        putc('"', file);
        write_tuple(file, change->items, change->length);
        putc('"', file);
    } else if (!signbit(value) && value < EIGHT_DIGITS && value == (uint32_t)value) {
        fwrite_unlocked(text, 1, (size_t)(format_whole(text, (uint32_t)value) - text), file);
    } else {
        fputs_unlocked(exact_number(value, text), file);
    }
}

void write_csv_rows(FILE *file, size_t dimensions, double time, const weft_space_info *space,
                    const struct csv_names *names, const weft_change *changes, size_t count)
{
    char when[NUMBER_SIZE], place[12 * WEFT_MOST_DIMENSIONS + NUMBER_SIZE] = ",";
    snprintf(when, sizeof when, "%.0f,", time);
    flockfile(file);
    for (const weft_change *change = changes; change < changes + count; change++) {
        fputs_unlocked(when, file);
        fputs_unlocked(names->space, file);
        char *end = format_whole(format_row(place + 1, space, change->cell),
                                 change->cell % (uint32_t)space->extent[space->dimensions - 1]);
        for (size_t d = space->dimensions; d <= dimensions; d++)
            *end++ = ',';
        fwrite_unlocked(place, 1, (size_t)(end - place), file);
        fputs_unlocked(names->ports[change->port], file);
        putc_unlocked(',', file);
        write_csv_value(file, change);
        putc_unlocked('\n', file);
    }
    funlockfile(file);
}
