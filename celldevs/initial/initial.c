/* What the defaults, the rows of digits and the layers come to together. */
#include "initial/initial.h"

#include <math.h>

enum { CELLS_A_DIFFERENCE = 100 };

struct cd_initials *cd_initials_of(struct cd_space *space)
{
    if (!space->initials)
        space->initials = cd_new(&space->model->context, 1, sizeof *space->initials);
    return space->initials;
}

static size_t row_length(const struct cd_space *space)
{
    return (size_t)space->extent.at[space->dimensions - 1];
}

static void paint_digits(const struct cd_space *space, size_t part, struct cd_cell_run run, double *values)
{
    double meanings[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, NAN};
    size_t length = row_length(space), undefined = sizeof meanings / sizeof *meanings - 1;
    for (size_t i = 0; part && i <= undefined; i++)
        meanings[i] = cd_value_part(&(struct cd_value){0}, part, space->program.width);
    for (size_t i = 0; i < run.count;) {
        size_t cell = run.first + i * run.stride;
        const char *row = space->initials->digit_rows[cell / length];
        for (size_t column = cell % length; column < length && i < run.count; column += run.stride, i++) {
            if (!row)
                continue;
            size_t digit = (size_t)(unsigned char)row[column] - '0';
            values[i] = meanings[digit < undefined ? digit : undefined];
        }
    }
}

static void paint_layers_of_every_port(const struct cd_initials *initials, size_t from, size_t to,
                                       size_t part, struct cd_cell_run run, double *values)
{
    for (size_t i = from; i < to; i++)
        if (initials->layers.items[i]->plane == CD_EVERY_PORT)
            cd_layer_paint(initials->layers.items[i], 0, part, run.first, run.stride, run.count, values);
}

void cd_initial_values(const struct cd_space *space, size_t plane, size_t part, struct cd_cell_run run,
                       double *values)
{
    const struct cd_initials *initials = space->initials;
    size_t ports = space->program.ports.count;
    double fallback =
        cd_value_part(plane < ports ? &initials->value : &initials->variables.items[plane - ports], part,
                      space->program.width);
    for (size_t i = 0; i < run.count; i++)
        values[i] = fallback;
    if (plane < ports) {
        paint_layers_of_every_port(initials, 0, initials->layers_under_digits, part, run, values);
        if (initials->digit_rows)
            paint_digits(space, part, run, values);
        paint_layers_of_every_port(initials, initials->layers_under_digits, initials->layers.count, part, run,
                                   values);
    }
    for (size_t i = 0; i < initials->layers.count; i++) {
        const struct cd_layer *layer = initials->layers.items[i];
        if (plane >= layer->plane && plane - layer->plane < layer->planes)
            cd_layer_paint(layer, plane - layer->plane, part, run.first, run.stride, run.count, values);
    }
}

bool cd_keeps_all_initial_values(const struct cd_space *space)
{
    for (size_t i = 0; i < space->initials->layers.count; i++)
        if (space->initials->layers.items[i]->keeping != CD_KEEP_ALL)
            return false;
    return true;
}

void cd_keep_all_initial_values(void *argument)
{
    const struct cd_space *space = argument;
    for (size_t i = 0; i < space->initials->layers.count; i++)
        if (space->initials->layers.items[i]->keeping != CD_KEEP_ALL)
            cd_layer_reread(space->initials->layers.items[i], NULL);
}

/* Variables do not count: they are mostly the ground that something spreads over. */
bool cd_starts_nearly_uniform(const struct cd_space *space)
{
    const struct cd_initials *initials = space->initials;
    size_t differences = 0, most = space->cells / CELLS_A_DIFFERENCE, length = row_length(space);
    for (size_t i = 0; i < initials->layers.count; i++)
        if (initials->layers.items[i]->plane == CD_EVERY_PORT || initials->layers.items[i]->plane == 0)
            differences += initials->layers.items[i]->differences;
    for (size_t row = 0; initials->digit_rows && row < space->cells / length && differences <= most; row++)
        for (size_t column = 1; initials->digit_rows[row] && column < length; column++)
            differences += initials->digit_rows[row][column] != initials->digit_rows[row][column - 1];
    return differences <= most;
}
