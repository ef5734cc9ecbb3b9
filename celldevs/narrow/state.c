/* Between a tile's two forms. */
#include <math.h>

#include "narrow/cohort.h"
#include "narrow/packing.h"
#include "space/draws.h"

double *cd_narrow_draft(struct cd_work *work)
{
    if (work->tile->linked || !cd_narrow_suits(work))
        return NULL;
    struct cd_narrow *narrow = work->narrow;
    if (narrow->draft)
        return narrow->draft;
    /* The seed is final only now that the run has started. */
    narrow->draws_quickly = work->space->program.graph.draws && cd_drawing_of(work) != CD_BY_CALL;
    /* Like a tile's own planes, it has room for an octet past the end. */
    narrow->draft =
        cd_new_aligned(&work->space->model->context, cd_state_size(work->space, work->tile) + CD_OCTET_BYTES);
    return narrow->draft;
}

static bool is_due_plane(const struct cd_work *work, size_t plane)
{
    return work->space->inertial && plane == work->layout->due_plane;
}

static void decode(const struct cd_work *work, const struct cd_tile *tile, const struct cd_tile_state *state,
                   size_t plane, double *planes)
{
    size_t slots = work->layout->slots;
    const int8_t *codes = state->codes;
    double *restrict to = planes + plane * slots;
    if (is_due_plane(work, plane)) {
        memcpy(to, cd_due_times_of(work->layout, codes), slots * sizeof *to);
        cd_cohort_spell_out(work->layout, tile, codes, state->cohort_due, to);
        return;
    }
    for (size_t slot = 0; slot < slots; slot++)
        to[slot] = cd_value_of(codes[plane * slots + slot]);
}

double *cd_narrow_view(const struct cd_work *work, const struct cd_tile *tile,
                       const struct cd_tile_state *state, size_t first, size_t end)
{
    for (size_t plane = first; plane < end; plane++)
        decode(work, tile, state, plane, work->narrow->draft);
    return work->narrow->draft;
}

static double latest_of(const double *times, size_t count)
{
    double latest = 0;
    for (size_t i = 0; i < count; i++)
        latest = fabs(times[i]) > latest ? fabs(times[i]) : latest;
    return latest;
}

static bool encode(struct cd_work *work, size_t plane)
{
    size_t slots = work->layout->slots;
    const double *from = work->narrow->draft + plane * slots;
    int8_t *restrict to = cd_codes_of(work, plane);
    if (is_due_plane(work, plane)) {
        memcpy(cd_due_times_of(work->layout, work->codes), from, slots * sizeof *from);
        memset(to, 0, slots);
        work->state->quiet_from = latest_of(from, slots);
        return true;
    }
    for (size_t slot = 0; slot < slots; slot++)
        to[slot] = cd_code_of(from[slot]);
    return !memchr(to, CD_UNFIT, slots);
}

/* The first slot from `slot` on whose bit is as wanted, or the end. */
static size_t next_with(const uint64_t *bits, size_t slot, size_t end, bool wanted)
{
    for (; slot < end; slot = (slot | 63) + 1) {
        uint64_t found = (wanted ? bits[slot / 64] : ~bits[slot / 64]) >> slot % 64;
        if (found)
            return slot + (size_t)__builtin_ctzll(found);
    }
    return end;
}

/* Slots that stand for no cell are undefined, but no cell reads them unless the border is open. */
static void include_in_ranges(struct cd_work *work)
{
    const struct cd_layout *layout = work->layout;
    struct cd_box box = cd_tile_box(work->space, (size_t)(work->tile - layout->tiles));
    struct cd_box padded = cd_with_halo(work->space, &box);
    const uint64_t *read = cd_bitmap_of(work->space, &box, &padded);
    const size_t end = 64 * layout->words;
    for (size_t plane = 0; plane < layout->planes; plane++) {
        bool is_visible = plane < layout->visible_planes;
        const uint64_t *cells = is_visible ? read : work->tile->interior;
        if (!is_visible && plane < layout->variable_plane)
            continue;
        for (size_t first, past = 0; (first = next_with(cells, past, end, true)) < end;) {
            past = next_with(cells, first, end, false);
            work->narrow->version += cd_include_codes(&work->narrow->ranges[plane],
                                                      cd_codes_of(work, plane) + first, past - first);
        }
    }
}

static void fill_in_positions(const struct cd_work *work)
{
    const struct cd_space *space = work->space;
    const struct cd_layout *layout = work->layout;
    const size_t *planes = work->narrow->position_planes, inner = layout->inner_axis;
    struct cd_box box = cd_tile_box(space, (size_t)(work->tile - layout->tiles));
    memset(cd_codes_of(work, layout->planes), 0, (work->narrow->planes - layout->planes) * layout->slots);
    struct cd_point row = box.low;
    do {
        for (size_t axis = 0; axis < space->dimensions; axis++) {
            int8_t *codes = cd_codes_of(work, planes[axis]) + cd_slot_at(space, &box, &row);
            for (int32_t i = 0; planes[axis] && i < box.high.at[inner] - box.low.at[inner]; i++)
                codes[i] = (int8_t)(row.at[axis] + (axis == inner ? i : 0));
        }
    } while (cd_next_point(&box, space->dimensions, inner, &row));
}

static size_t size_before_codes(const struct cd_work *work)
{
    return (work->space->inertial ? work->layout->slots * sizeof(double) : 0) + CD_LANES;
}

static void free_codes(struct cd_work *work)
{
    weft_free(work->self, work->codes - size_before_codes(work));
    work->codes = work->state->codes = NULL;
}

/* Loads reach into a margin at either end. */
bool cd_narrow_allocate(struct cd_work *work)
{
    size_t before = size_before_codes(work), size = work->narrow->planes * work->layout->slots;
    int8_t *block = weft_alloc(work->self, before + size + CD_LANES);
    work->planes = NULL;
    if (!block)
        return false;
    work->codes = work->state->codes = block + before;
    memset(work->codes - CD_LANES, 0, CD_LANES);
    memset(work->codes + size, 0, CD_LANES);
    return true;
}

void cd_narrow_complete(struct cd_work *work)
{
    include_in_ranges(work);
    fill_in_positions(work);
}

void cd_narrow_adopt(struct cd_work *work)
{
    if (!cd_narrow_allocate(work))
        return;
    bool fits = true;
    for (size_t plane = 0; plane < work->layout->planes && fits; plane++)
        fits = encode(work, plane);
    if (fits) {
        cd_narrow_complete(work);
        return;
    }
    free_codes(work);
    work->planes = work->state->planes = cd_allocate_planes(work);
    if (work->planes)
        memcpy(work->planes, work->narrow->draft, cd_state_size(work->space, work->tile));
}

void cd_widen(struct cd_work *work)
{
    double *planes = cd_allocate_planes(work);
    if (!planes)
        cd_leave_call(work);
    for (size_t plane = 0; plane < work->layout->planes; plane++)
        decode(work, work->tile, work->state, plane, planes);
    weft_will_write(work->self, work->state, sizeof *work->state);
    free_codes(work);
    work->state->planes = planes;
    cd_use_planes(work, planes);
}
