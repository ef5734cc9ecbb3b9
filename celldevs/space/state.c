/* A tile's state at time 0. */
#include <math.h>

#include "initial/initial.h"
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

static void fill_in_values(void *argument)
{
    const struct cd_work *work = argument;
    cd_fill_tile(work->space, (size_t)(work->tile - work->layout->tiles), work->planes);
}

/* Allocates the state, and with `fill_in` gives it its initial values. */
void cd_state_init(struct cd_work *work, struct cd_tile_state *state, bool fill_in)
{
    const struct cd_space *space = work->space;
    const struct cd_layout *layout = work->layout;
    struct cd_context *context = &space->model->context;
    size_t width = space->program.width;
    work->planes = state->planes = cd_allocate_planes(work);
    if (!work->planes || !fill_in)
        return;
    if (!cd_try(context, fill_in_values, work)) {
        context->fatal = true; /* so that no other tile tries */
        weft_abort(context->sim, context->status, "%s", context->first_error);
        return;
    }
    if (space->inertial)
        fill(cd_plane(work, layout->due_plane), layout->slots, 0);
    if (layout->planes > layout->quantum_plane)
        fill(cd_plane(work, layout->quantum_plane), layout->slots, space->model->options.quantum);
    for (size_t i = 0; i < work->tile->inlets * width; i++)
        cd_plane(work, layout->planes)[i] = cd_value_part(&(struct cd_value){NAN, NULL, 0}, i % width, width);
}
