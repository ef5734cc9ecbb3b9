/* Filling this process's tiles, for which alone the large layers are read again. */
#include <math.h>

#include "initial/initial.h"
#include "space/layout.h"

typedef void visit_run(void *context, struct cd_cell_run run, size_t slot);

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

/* Visits the cells in a tile and its halo, as runs that lie in consecutive slots. */
static void each_run(const struct cd_space *space, size_t tile, visit_run *visit, void *context)
{
    size_t axis = space->layout->inner_axis;
    struct cd_box box = cd_tile_box(space, tile), padded = cd_with_halo(space, &box);
    struct cd_point row = padded.low, unit = {{0}};
    unit.at[axis] = 1;
    size_t stride = cd_cell_at(space, &unit);
    int32_t extent = space->extent.at[axis], laps = space->wrapped;
    do {
        struct cd_point inside = row;
        if (!bring_inside(space, &inside, axis))
            continue;
        size_t first_cell = cd_cell_at(space, &inside), first_slot = cd_slot_at(space, &box, &row);
        for (int32_t origin = -laps * extent; origin <= laps * extent; origin += extent) {
            int32_t low = padded.low.at[axis] > origin ? padded.low.at[axis] : origin,
                    high = padded.high.at[axis] < origin + extent ? padded.high.at[axis] : origin + extent;
            if (low < high)
                visit(context,
                      (struct cd_cell_run){first_cell + (size_t)(low - origin) * stride, stride,
                                           (size_t)(high - low)},
                      first_slot + (size_t)(low - padded.low.at[axis]));
        }
    } while (cd_next_point(&padded, space->dimensions, axis, &row));
}

static void want_run(void *context, struct cd_cell_run run, size_t slot)
{
    (void)slot;
    uint64_t *wanted = context;
    size_t last = run.first + (run.count - 1) * run.stride;
    for (size_t page = run.first / CD_PAGE_CELLS; page <= last / CD_PAGE_CELLS; page++)
        wanted[page / 64] |= 1ULL << page % 64;
}

static bool lacks_a_layer(const struct cd_initials *initials)
{
    for (size_t i = 0; i < initials->layers.count; i++)
        if (initials->layers.items[i]->keeping == CD_KEEP_NOTHING)
            return true;
    return false;
}

/* The kernel may give a process more tiles once it has filled its first. `next` has just been prepared. */
static bool is_yet_to_fill(const struct cd_space *space, size_t tile, size_t next)
{
    const weft_sim *sim = space->model->context.sim;
    return tile == next ||
           (!space->layout->tiles[tile].rim &&
            weft_rank_of(sim, space->layout->first_object + (weft_id)tile) == weft_process(sim));
}

static void read_share(struct cd_space *space, size_t next)
{
    struct cd_context *context = &space->model->context;
    struct cd_initials *initials = space->initials;
    uint64_t *wanted = cd_resize(context, NULL, space->cells / CD_PAGE_CELLS / 64 + 1, sizeof *wanted);
    for (size_t tile = 0; tile < space->layout->tile_count; tile++) {
        if (!is_yet_to_fill(space, tile, next))
            continue;
        each_run(space, tile, want_run, wanted);
        initials->tiles_to_fill++;
    }
    for (size_t i = 0; i < initials->layers.count; i++)
        if (initials->layers.items[i]->keeping == CD_KEEP_NOTHING)
            cd_layer_reread(initials->layers.items[i], wanted);
    cd_resize(context, wanted, 0, 0);
}

static void forget_share(const struct cd_initials *initials)
{
    for (size_t i = 0; i < initials->layers.count; i++)
        if (initials->layers.items[i]->keeping == CD_KEEP_WANTED)
            cd_layer_forget(initials->layers.items[i]);
}

struct filling {
    const struct cd_space *space;
    size_t plane, part;
    double *slots;
};

static void fill_run(void *context, struct cd_cell_run run, size_t slot)
{
    const struct filling *filling = context;
    cd_initial_values(filling->space, filling->plane, filling->part, run, filling->slots + slot);
}

/* Slots that stand for no cell are undefined. */
static void fill_plane(size_t tile, struct filling filling)
{
    const struct cd_space *space = filling.space;
    double undefined = cd_value_part(&(struct cd_value){NAN, NULL, 0}, filling.part, space->program.width);
    for (size_t slot = 0; slot < space->layout->slots; slot++)
        filling.slots[slot] = undefined;
    each_run(space, tile, fill_run, &filling);
}

// NOLINTNEXTLINE(readability-non-const-parameter): written through the structure
void cd_fill_tile(struct cd_space *space, size_t tile, double *planes)
{
    const struct cd_layout *layout = space->layout;
    struct cd_initials *initials = space->initials;
    size_t width = space->program.width, ports = space->program.ports.count;
    if (lacks_a_layer(initials))
        read_share(space, tile);
    /* Under inertial delay each port's last result follows the visible values, and starts as they do. */
    for (size_t i = 0; i < layout->due_plane; i++)
        fill_plane(tile, (struct filling){space, i / width % ports, i % width, planes + i * layout->slots});
    for (size_t i = 0; i < space->program.variables.count * width; i++)
        fill_plane(tile, (struct filling){space, ports + i / width, i % width,
                                          planes + (layout->variable_plane + i) * layout->slots});
    if (initials->tiles_to_fill && !--initials->tiles_to_fill)
        forget_share(initials);
}
