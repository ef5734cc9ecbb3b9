/* A tile's state at time 0. */
#include <math.h>

#include "space/tile.h"

size_t cd_state_size(const struct cd_space *space, const struct cd_tile *tile)
{
    return (space->layout->planes * space->layout->slots + tile->inlets * space->program.width) *
           sizeof(double);
}

static void fill(double *numbers, size_t count, double value)
{
    for (size_t i = 0; i < count; i++)
        numbers[i] = value;
}

/* Moves a point into a wrapped space. Returns whether it is in the space, leaving `skipped_axis` aside. */
static bool bring_inside(const struct cd_space *space, struct cd_point *point, size_t skipped_axis)
{
    for (size_t d = 0; d < space->dimensions; d++) {
        int32_t extent = space->extent.at[d];
        if (d == skipped_axis)
            point->at[d] = 0;
        else if (space->wrapped)
            point->at[d] = (point->at[d] + extent) % extent;
    }
    return cd_space_contains(space, point);
}

/* Fills one plane, halo and all, with one part of one column of the initial table. */
static void fill_plane(const struct cd_work *work, double *plane, const struct cd_initial *initial,
                       size_t columns, size_t column, size_t part)
{
    const struct cd_space *space = work->space;
    size_t axis = work->layout->inner_axis, width = space->program.width;
    struct cd_box box = cd_tile_box(space, (size_t)(work->tile - work->layout->tiles)),
                  padded = cd_with_halo(space, &box);
    struct cd_point row = padded.low, unit = {{0}};
    unit.at[axis] = 1;
    size_t cell_stride = cd_cell_at(space, &unit);
    int32_t extent = space->extent.at[axis];
    fill(plane, work->layout->slots, cd_value_part(&(struct cd_value){NAN, NULL, 0}, part, width));
    do {
        struct cd_point inside = row;
        if (!bring_inside(space, &inside, axis))
            continue;
        double *slot = plane + cd_slot_at(space, &box, &row);
        size_t first_cell = cd_cell_at(space, &inside);
        for (int32_t at = padded.low.at[axis]; at < padded.high.at[axis]; at++, slot++) {
            int32_t wrapped = at < 0 ? at + extent : at >= extent ? at - extent : at;
            if (wrapped != at && !space->wrapped)
                continue;
            size_t index = initial->rows ? initial->rows[first_cell + (size_t)wrapped * cell_stride] : 0;
            const struct cd_value *value = &initial->table.items[index * columns + column];
            *slot = part ? cd_value_part(value, part, width) : value->first;
        }
    } while (cd_next_point(&padded, space->dimensions, axis, &row));
}

/* Allocates the state, and with `fill_in` gives it its initial values. */
void cd_state_init(struct cd_work *work, struct cd_tile_state *state, bool fill_in)
{
    const struct cd_space *space = work->space;
    const struct cd_layout *layout = work->layout;
    size_t width = space->program.width;
    work->planes = state->planes = weft_alloc(work->self, cd_state_size(space, work->tile));
    if (!work->planes || !fill_in)
        return;
    for (size_t plane = 0; plane < layout->due_plane; plane++)
        fill_plane(work, cd_plane(work, plane), &space->values, 1, 0, plane % width);
    if (space->inertial)
        fill(cd_plane(work, layout->due_plane), layout->slots, 0);
    for (size_t i = 0; i < layout->quantum_plane - layout->variable_plane; i++)
        fill_plane(work, cd_plane(work, layout->variable_plane + i), &space->variables,
                   space->program.variables.count, i / width, i % width);
    if (layout->planes > layout->quantum_plane)
        fill(cd_plane(work, layout->quantum_plane), layout->slots, space->model->options.quantum);
    for (size_t i = 0; i < work->tile->inlets * width; i++)
        cd_plane(work, layout->planes)[i] = cd_value_part(&(struct cd_value){NAN, NULL, 0}, i % width, width);
}
