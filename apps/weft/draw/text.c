/* Frames as text: the grids of CD++'s drawlog, and a picture for the terminal. */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "draw/canvas.h"

enum { TERMINAL_COLUMNS = 76, TERMINAL_ROWS = 60 };
#define DRAWLOG_TOLERANCE 1e-8

static void write_rule(const struct picture *picture, FILE *file, size_t layers)
{
    for (size_t layer = 0; layer < layers; layer++) {
        fputs("    +", file);
        for (size_t i = 0; i < picture->columns * (size_t)picture->format.width; i++)
            putc('-', file);
        putc('+', file);
    }
    putc('\n', file);
}

static void write_value(FILE *file, double value, struct number_format format)
{
    char text[FIXED_SIZE];
    fwrite(text, 1, (size_t)(format_fixed(text, value, format) - text), file);
}

static void write_values(const struct picture *picture, FILE *file, size_t row, size_t layer)
{
    for (size_t column = 0; column < picture->columns; column++) {
        double value = picture_value(picture, row, column, layer);
        if (picture->hide_zero && fabs(value) <= (picture->as_drawlog ? DRAWLOG_TOLERANCE : 0))
            fprintf(file, "%*s", picture->format.width, "");
        else
            write_value(file, value, picture->format);
    }
}

static void write_row(const struct picture *picture, FILE *file, size_t row, size_t layer)
{
    fprintf(file, "%4zu|", row);
    write_values(picture, file, row, layer);
    putc('|', file);
}

/* drawlog's -f, for programs to read. */
static void write_bare_rows(const struct picture *picture, FILE *file)
{
    putc('\n', file);
    for (size_t row = 0; row < picture->rows; row++) {
        write_values(picture, file, row, picture->layer);
        putc('\n', file);
    }
}

/* drawlog's form for more than three dimensions. */
static void write_cell_list(const struct picture *picture, FILE *file)
{
    const weft_space_info *space = &picture->space;
    for (size_t cell = 0; cell < space->cells; cell++) {
        for (size_t d = 0, stride = space->cells; d < space->dimensions; d++) {
            stride /= (size_t)space->extent[d];
            fprintf(file, "%s%zu", d ? "," : "\t(", cell / stride % (size_t)space->extent[d]);
        }
        fputs(") = ", file);
        write_value(file, picture->values[picture->port * space->cells + cell], picture->format);
        putc('\n', file);
    }
    fputs("\n\n", file);
}

static void write_grids(const struct picture *picture, FILE *file)
{
    size_t first = picture->layer == ALL_LAYERS ? 0 : picture->layer,
           layers = picture->layer == ALL_LAYERS ? picture->layers : 1;
    size_t wrap = picture->format.width < 2                           ? 10
                  : picture->format.width < 3 && !picture->as_drawlog ? 100
                                                                      : SIZE_MAX;
    for (size_t layer = 0; layer < layers; layer++) {
        fputs("     ", file);
        for (size_t column = 0; column < picture->columns; column++)
            fprintf(file, "%*zu", picture->format.width, column % wrap);
        putc(' ', file);
    }
    putc('\n', file);
    write_rule(picture, file, layers);
    for (size_t row = 0; row < picture->rows; row++) {
        for (size_t layer = first; layer < first + layers; layer++)
            write_row(picture, file, row, layer);
        putc('\n', file);
    }
    write_rule(picture, file, layers);
    putc('\n', file);
}

void write_text_frame(const struct picture *picture, FILE *file, double time)
{
    if (picture->as_drawlog && option_given("plane")) {
        write_bare_rows(picture, file);
        return;
    }
    char clock[WEFT_TIME_SIZE];
    weft_format_time(time, clock);
    if (picture->as_drawlog)
        fprintf(file, "Line : %zu - ", picture->log_line);
    fprintf(file, "Time: %s\n", clock);
    if (picture->as_drawlog && picture->space.dimensions > 3 && picture->layer == ALL_LAYERS)
        write_cell_list(picture, file);
    else
        write_grids(picture, file);
}

/* A character is two square pixels, one above the other. Without colour it shows the upper one's shade. */
void write_terminal(const struct picture *picture, FILE *file, double time)
{
    static const char shades[] = "@#%*+=-:. ";
    struct palette palette;
    char clock[WEFT_TIME_SIZE];
    bool coloured = isatty(fileno(file)) && !getenv("NO_COLOR");
    size_t layer = picture->layer == ALL_LAYERS ? 0 : picture->layer;
    size_t step = (size_t)ceil(
        fmax((double)picture->columns / TERMINAL_COLUMNS, (double)picture->rows / TERMINAL_ROWS));
    palette_for(picture, picture->port, &palette);
    weft_format_time(time, clock);
    fprintf(file, "%s at %s\n", picture->space.name, clock);
    for (size_t row = 0; row < picture->rows; row += 2 * step) {
        for (size_t column = 0; column < picture->columns; column += step) {
            const uint8_t *upper =
                palette.bands[palette_index(&palette, picture_value(picture, row, column, layer))].rgb;
            if (!coloured) {
                putc(shades[(size_t)(2 * upper[0] + 7 * upper[1] + upper[2]) / 256], file);
                continue;
            }
            if (row + step < picture->rows) {
                const uint8_t *lower =
                    palette.bands[palette_index(&palette, picture_value(picture, row + step, column, layer))]
                        .rgb;
                fprintf(file, "\033[48;2;%d;%d;%dm", lower[0], lower[1], lower[2]);
            }
            fprintf(file, "\033[38;2;%d;%d;%dm\u2580", upper[0], upper[1], upper[2]);
        }
        fputs(coloured ? "\033[0m\n" : "\n", file);
    }
}
