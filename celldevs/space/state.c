/* A tile's state, at time 0 or from its packed form. */
#include <math.h>

#include "initial/initial.h"
#include "narrow/narrow.h"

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

static void fill_in(const struct cd_work *work)
{
    const struct cd_space *space = work->space;
    const struct cd_layout *layout = work->layout;
    size_t width = space->program.width;
    cd_fill_tile(work->space, (size_t)(work->tile - layout->tiles), work->planes);
    if (space->inertial)
        fill(cd_plane(work, layout->due_plane), layout->slots, 0);
    if (layout->planes > layout->quantum_plane)
        fill(cd_plane(work, layout->quantum_plane), layout->slots, space->model->options.quantum);
    for (size_t i = 0; i < work->tile->inlets * width; i++)
        cd_plane(work, layout->planes)[i] = cd_value_part(&(struct cd_value){NAN, NULL, 0}, i % width, width);
}

/* Allocates the state, and gives it the packed planes or, with NULL, its initial values. */
void cd_state_init(struct cd_work *work, const void *packed)
{
    double *draft = cd_narrow_draft(work);
    if (draft && packed && work->packed_narrow) {
        cd_narrow_unpack(work, packed);
        return;
    }
    if (!draft)
        work->state->planes = cd_allocate_planes(work);
    work->planes = draft ? draft : work->state->planes;
    if (!work->planes)
        return;
    if (packed && work->packed_narrow)
        cd_narrow_unpack_wide(work, packed);
    else if (packed)
        memcpy(work->planes, packed, cd_state_size(work->space, work->tile));
    else
        fill_in(work);
    if (draft)
        cd_narrow_adopt(work);
}

const double *cd_view_planes(const struct cd_space *space, size_t tile, const struct cd_tile_state *state,
                             size_t first, size_t end)
{
    return state->codes ? cd_narrow_view(space->work, &space->layout->tiles[tile], state, first, end)
                        : state->planes;
}
