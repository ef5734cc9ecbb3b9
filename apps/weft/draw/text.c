/* Frames as text: the grids of CD++'s drawlog, and a picture for the terminal. */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "draw/canvas.h"

enum { TERMINAL_COLUMNS = 76, TERMINAL_ROWS = 60 };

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

static void write_row(const struct picture *picture, FILE *file, size_t row, size_t layer)
{
    fprintf(file, "%4zu|", row);
    for (size_t column = 0; column < picture->columns; column++) {
        char text[FIXED_SIZE];
        double value = picture_value(picture, row, column, layer);
        if (value == 0 && picture->hide_zero)
            fprintf(file, "%*s", picture->format.width, "");
        else
            fwrite(text, 1, (size_t)(format_fixed(text, value, picture->format) - text), file);
    }
    putc('|', file);
}

void write_text_frame(const struct picture *picture, FILE *file, double time)
{
    size_t first = picture->layer == ALL_LAYERS ? 0 : picture->layer,
           layers = picture->layer == ALL_LAYERS ? picture->layers : 1;
    char clock[WEFT_TIME_SIZE];
    weft_format_time(time, clock);
    fprintf(file, "Time: %s\n", clock);
    for (size_t layer = 0; layer < layers; layer++) {
        fputs("     ", file);
        for (size_t column = 0; column < picture->columns; column++)
            fprintf(file, "%*zu", picture->format.width,
                    picture->format.width < 3 ? column % (picture->format.width < 2 ? 10 : 100) : column);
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
