/* A space's planes as a host's arrays: setting their initial values, and reading the committed ones. */
#include <math.h>
#include <string.h>

#include "initial/initial.h"
#include "space/tile.h"

struct transfer {
    weft_cells *model;
    size_t space_index;
    const char *name;
    size_t first, count;
    const double *given;
    double *values;
    struct cd_space *space;
    size_t plane;
};

const char *weft_cells_plane_at(const weft_cells *cells, size_t space, size_t index)
{
    const struct cd_initials *initials =
        space < cells->spaces.count ? cells->spaces.items[space]->initials : NULL;
    return initials && index < initials->plane_names.count ? initials->plane_names.items[index] : NULL;
}

static void find_plane(void *argument)
{
    struct transfer *transfer = argument;
    transfer->space = cd_need_space_and_plane(transfer->model, transfer->name, &transfer->plane);
}

weft_status weft_cells_find_plane(weft_cells *cells, const char *name, size_t *space, const char **plane)
{
    struct transfer transfer = {cells, .name = name ? name : ""};
    weft_status status = cd_run(&cells->context, find_plane, &transfer);
    *space = status ? 0 : transfer.space->index;
    *plane = status ? NULL : weft_cells_plane_at(cells, *space, transfer.plane);
    return status;
}

/* Taken as the cells hold them, so that a NaN's bits and a zero's sign do not count. */
static void identify_plane(const struct cd_space *space, size_t plane)
{
    enum { AT_ONCE = 1024 };
    weft_sim *sim = space->model->context.sim;
    const struct cd_layer *layer = space->initials->layers.items[space->initials->layers.count - 1];
    weft_identify(sim, (uint64_t[]){space->index, plane}, 2 * sizeof(uint64_t));
    for (size_t cell = 0; cell < space->cells; cell += AT_ONCE) {
        double values[AT_ONCE];
        size_t count = space->cells - cell < AT_ONCE ? space->cells - cell : AT_ONCE;
        cd_layer_paint(layer, 0, 0, cell, 1, count, values);
        weft_identify(sim, values, count * sizeof *values);
    }
}

static void set_plane(void *argument)
{
    const struct transfer *transfer = argument;
    struct cd_context *context = &transfer->model->context;
    struct cd_space *space = cd_need_space(transfer->model, transfer->space_index);
    size_t plane = transfer->name ? cd_need_plane(space, NULL, transfer->name) : CD_EVERY_PORT;
    if (transfer->model->built)
        cd_error(context, NULL, "initial values cannot be set once the model is built");
    if (!transfer->given || transfer->count != space->cells)
        cd_error(context, NULL, "%zu values are given, but %s has %zu cells",
                 transfer->given ? transfer->count : 0, space->name, space->cells);
    cd_add_array(space, plane, transfer->given);
    identify_plane(space, plane);
}

weft_status weft_cells_set_plane(weft_cells *cells, size_t space, const char *plane, const double *values,
                                 size_t count)
{
    return cd_run(&cells->context, set_plane, &(struct transfer){cells, space, plane, 0, count, values});
}

/* An observer may ask, so what a failure in progress has left in the context is reset only for a reading. */
static weft_status read_initial(struct cd_space *space, size_t plane, struct cd_cell_run run, double *values)
{
    weft_status status = cd_keeps_all_initial_values(space)
                             ? WEFT_OK
                             : cd_run(&space->model->context, cd_keep_all_initial_values, space);
    if (!status)
        cd_initial_values(space, plane, 0, run, values);
    return status;
}

double weft_cells_initial(const weft_cells *cells, size_t space, size_t cell)
{
    struct cd_space *found = space < cells->spaces.count ? cells->spaces.items[space] : NULL;
    double value = NAN;
    if (found && found->initials && cell < found->cells)
        read_initial(found, 0, (struct cd_cell_run){cell, 1, 1}, &value);
    return value;
}

static void check_reading(void *argument)
{
    struct transfer *transfer = argument;
    const struct cd_space *space = transfer->space = cd_need_space(transfer->model, transfer->space_index);
    transfer->plane = transfer->name ? cd_need_plane(space, NULL, transfer->name) : 0;
    if (transfer->first > space->cells || transfer->count > space->cells - transfer->first ||
        (transfer->count && !transfer->values))
        cd_error(&transfer->model->context, NULL, "cannot read %zu cells from number %zu: %s has %zu%s",
                 transfer->count, transfer->first, space->name, space->cells,
                 transfer->values ? "" : ", and no array is given");
}

static void copy_row(const struct transfer *transfer, struct cd_cell_run row, const double *slots)
{
    size_t end = transfer->first + transfer->count;
    size_t from = row.first < transfer->first ? (transfer->first - row.first - 1) / row.stride + 1 : 0,
           to = row.first < end ? (end - row.first - 1) / row.stride + 1 : 0;
    for (size_t i = from; i < to && i < row.count; i++)
        transfer->values[row.first + i * row.stride - transfer->first] = slots[i];
}

static void copy_tile(void *context, weft_id object, const void *state)
{
    const struct transfer *transfer = context;
    const struct cd_space *space = transfer->space;
    const struct cd_layout *layout = space->layout;
    size_t tile = object - layout->first_object, axis = layout->inner_axis,
           ports = space->program.ports.count, width = space->program.width;
    if (tile >= layout->tile_count)
        return;
    struct cd_box box = cd_tile_box(space, tile);
    struct cd_point row = box.low, last = box.high, unit = {{0}};
    for (size_t d = 0; d < space->dimensions; d++)
        last.at[d]--;
    if (cd_cell_at(space, &last) < transfer->first ||
        cd_cell_at(space, &row) >= transfer->first + transfer->count)
        return;
    size_t plane = transfer->plane < ports ? transfer->plane * width
                                           : layout->variable_plane + (transfer->plane - ports) * width;
    const double *planes = cd_view_planes(space, tile, state, plane, plane + 1);
    if (!planes)
        return;
    unit.at[axis] = 1;
    struct cd_cell_run run = {0, cd_cell_at(space, &unit), (size_t)(box.high.at[axis] - box.low.at[axis])};
    do {
        run.first = cd_cell_at(space, &row);
        copy_row(transfer, run, planes + plane * layout->slots + cd_slot_at(space, &box, &row));
    } while (cd_next_point(&box, space->dimensions, axis, &row));
}

/* Each cell is on one process and is zero bits on the others, so a sum of the bits gives all of them to all.
 * It goes in parts, which stay in the cache. */
static weft_status exchange(weft_sim *sim, double *values, size_t count)
{
    enum { AT_ONCE = 1 << 15 };
    weft_status status = WEFT_OK;
    for (size_t at = 0; at < count && !status; at += AT_ONCE)
        status = weft_sum(sim, (uint64_t *)(values + at), count - at < AT_ONCE ? count - at : AT_ONCE);
    return status;
}

weft_status weft_cells_read_plane(weft_cells *cells, size_t space, const char *plane, size_t first,
                                  size_t count, double *values)
{
    weft_sim *sim = cells->context.sim;
    struct transfer transfer = {cells, space, plane, first, count, NULL, values};
    weft_status status = cd_run(&cells->context, check_reading, &transfer);
    if (status || !count)
        return status;
    if (!cells->built || weft_rank_of(sim, transfer.space->layout->first_object) < 0)
        return read_initial(transfer.space, transfer.plane, (struct cd_cell_run){first, 1, count}, values);
    bool is_shared = weft_processes(sim) > 1;
    if (is_shared)
        memset(values, 0, count * sizeof *values);
    status = weft_inspect(sim, copy_tile, &transfer);
    return status || !is_shared ? status : exchange(sim, values, count);
}
