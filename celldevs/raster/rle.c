/* Life's run-length patterns, with Golly's letters for more than two states. A pattern that is smaller than
 * the space goes in its middle, and leaves the cells around it as they were. */
#include <string.h>

#include "raster/raster.h"

enum { LETTERS = 'X' - 'A' + 1 };

struct pattern {
    struct cd_raster *raster;
    uint64_t rows, columns;
    size_t first_cell, cells_a_row; /* in the space */
    uint64_t row, column, count;    /* a count of 0 is none given */
};

/* Saturates, so that an absurd number stays absurd. */
static uint64_t with_digit(uint64_t count, char digit)
{
    return count > UINT64_MAX / 20 ? count : 10 * count + (uint64_t)(digit - '0');
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static uint64_t read_side(struct cd_scan *line, const char *lower, const char *upper)
{
    uint64_t side = 0;
    if ((!cd_accept(line, lower) && !cd_accept(line, upper)) || !cd_accept(line, "=") ||
        !is_digit(cd_peek(line)))
        cd_error(line->context, line->at, "expected a pattern's header, such as x = 3, y = 3");
    while (line->at < line->end && is_digit(*line->at))
        side = with_digit(side, *line->at++);
    cd_accept(line, ",");
    return side;
}

static void read_header(struct pattern *pattern, struct cd_lines *lines)
{
    struct cd_scan line;
    do
        if (!cd_data_next_line(lines, &line))
            cd_raster_error(pattern->raster, "it has no header, such as x = 3, y = 3");
    while (!cd_peek(&line));
    pattern->columns = read_side(&line, "x", "X");
    pattern->rows = read_side(&line, "y", "Y");

    const struct cd_space *space = pattern->raster->layer->space;
    size_t rows = space->dimensions > 1 ? (size_t)space->extent.at[0] : 1,
           columns = (size_t)space->extent.at[space->dimensions > 1];
    if (rows * columns != space->cells || pattern->rows > rows || pattern->columns > columns)
        cd_raster_wrong_shape(pattern->raster, 2, (uint64_t[]){pattern->rows, pattern->columns});
    pattern->cells_a_row = columns;
    pattern->first_cell = (rows - pattern->rows) / 2 * columns + (columns - pattern->columns) / 2;
}

static void put_run(struct pattern *pattern, uint64_t count, int state)
{
    size_t first = pattern->first_cell + pattern->row * pattern->cells_a_row + pattern->column;
    for (size_t cell = first; cell < first + count; cell++)
        cd_raster_put(pattern->raster, cell, state);
    pattern->column += count;
}

/* The cells that a row leaves out are dead. */
static void end_rows(struct pattern *pattern, uint64_t count)
{
    for (; count && pattern->row < pattern->rows; count--, pattern->row++, pattern->column = 0)
        put_run(pattern, pattern->columns - pattern->column, 0);
}

/* Old collections mark some live cells with x, y or z. */
static int read_state(struct cd_scan *line)
{
    char letter = *line->at++, next = (char)(line->at < line->end ? *line->at : '\0');
    if (letter >= 'p' && letter <= 'y' && next >= 'A' && next <= 'X')
        return LETTERS * (letter - 'p' + 1) + *line->at++ - 'A' + 1;
    if (letter >= 'A' && letter <= 'X')
        return letter - 'A' + 1;
    if (!strchr("b.oxyz", letter))
        cd_error(line->context, line->at - 1, "expected a count, b, o, a state from A to X, $ or !");
    return letter != 'b' && letter != '.';
}

static void read_run(struct pattern *pattern, struct cd_scan *line)
{
    const char *at = line->at;
    uint64_t count = pattern->count ? pattern->count : 1;
    pattern->count = 0;
    if (cd_accept(line, "$")) {
        end_rows(pattern, count);
        return;
    }
    int state = read_state(line);
    if (pattern->row == pattern->rows || count > pattern->columns - pattern->column)
        cd_error(line->context, at, "this goes beyond the header's x = %zu, y = %zu",
                 (size_t)pattern->columns, (size_t)pattern->rows);
    put_run(pattern, count, state);
}

void cd_read_rle(struct cd_raster *raster)
{
    struct cd_lines lines = cd_data_lines(raster->file);
    struct pattern pattern = {raster};
    bool has_ended = false;
    read_header(&pattern, &lines);
    for (struct cd_scan line; !has_ended && cd_data_next_line(&lines, &line);) {
        for (char next; (next = cd_peek(&line)) && next != '!';) {
            if (is_digit(next))
                pattern.count = with_digit(pattern.count, *line.at++);
            else
                read_run(&pattern, &line);
        }
        has_ended = cd_peek(&line);
    }
    cd_data_stop(&lines);
    if (!has_ended && pattern.row + 1 < pattern.rows)
        cd_raster_error(raster, "it is cut short: it stops in row %zu of %zu, with no '!'",
                        (size_t)pattern.row, (size_t)pattern.rows);
    if (!has_ended && !raster->layer->was_read)
        cd_warning(raster->file->context, raster->file->at,
                   "%s has no '!' at its end, so it may be cut short", raster->file->path);
    end_rows(&pattern, pattern.rows);
}
