/* A narrow tile on its way to another rank, at about a tenth of its size in a checkpoint.
 *
 * It travels as a header, the due times that are still to come, and its planes of codes. It turns to doubles
 * if the rank that takes it has no narrow code. */
#include <math.h>

#include "narrow/cohort.h"
#include "rules/vector.h"

struct header {
    double latest, cohort_due, quiet_from;
    uint64_t pending;
};

struct pending {
    double due;
    uint64_t slot;
};

static size_t size_with(const struct cd_layout *layout, size_t pending)
{
    return sizeof(struct header) + pending * sizeof(struct pending) + layout->planes * layout->slots;
}

/* Which tells the two forms apart, as the other has every plane's doubles. */
static bool is_compact(const struct cd_layout *layout, size_t size)
{
    return size < layout->planes * layout->slots * sizeof(double);
}

/* The first slot from `slot` on with an output to come, or `end`. Most blocks have none, and their test has
 * no branch. */
static size_t next_pending(const double *times, size_t slot, size_t end, double latest)
{
    enum { BLOCK = 8 * WIDTH };
    for (; slot + BLOCK <= end; slot += BLOCK) {
        words later = {0};
        for (size_t lane = 0; lane < BLOCK; lane += WIDTH)
            later |= (words)(AT(times, slot + lane) > latest) | (words)(AT(times, slot + lane) < -latest);
        if (bits_of(later))
            break;
    }
    while (slot < end && !(fabs(times[slot]) > latest))
        slot++;
    return slot;
}

bool cd_narrow_pack(const struct cd_space *space, const struct cd_tile_state *state, weft_writer *writer)
{
    const struct cd_layout *layout = space->layout;
    const size_t timed_slots = space->inertial ? layout->slots : 0;
    const double *times = space->inertial ? cd_due_times_of(layout, state->codes) : NULL;
    struct header header = {state->latest, state->cohort_due, state->quiet_from, 0};
    for (size_t slot = 0; (slot = next_pending(times, slot, timed_slots, state->latest)) < timed_slots;
         slot++)
        header.pending++;
    if (!is_compact(layout, size_with(layout, header.pending)))
        return false;
    weft_write(writer, &header, sizeof header);
    for (size_t slot = 0; (slot = next_pending(times, slot, timed_slots, state->latest)) < timed_slots;
         slot++)
        weft_write(writer, &(struct pending){times[slot], slot}, sizeof(struct pending));
    weft_write(writer, state->codes, layout->planes * layout->slots);
    return true;
}

bool cd_narrow_is_packed(const struct cd_space *space, const void *data, size_t size)
{
    const struct cd_layout *layout = space->layout;
    const struct header *header = data;
    if (!is_compact(layout, size) || size < sizeof *header ||
        header->pending > (space->inertial ? layout->slots : 0) || size != size_with(layout, header->pending))
        return false;
    const struct pending *pending = (const struct pending *)(header + 1);
    for (size_t i = 0; i < header->pending; i++)
        if (pending[i].slot >= layout->slots)
            return false;
    return true;
}

static const int8_t *codes_after(const struct header *header)
{
    return (const int8_t *)((const struct pending *)(header + 1) + header->pending);
}

/* `times` are zeros so far. */
static void unpack_times(const struct cd_work *work, const struct header *header, double *times)
{
    const struct pending *pending = (const struct pending *)(header + 1);
    for (size_t i = 0; i < header->pending; i++)
        times[pending[i].slot] = pending[i].due;
    work->state->latest = header->latest;
}

void cd_narrow_unpack(struct cd_work *work, const void *data)
{
    const struct cd_layout *layout = work->layout;
    const struct header *header = data;
    if (!cd_narrow_allocate(work))
        return;
    double *times = NULL;
    if (work->space->inertial)
        times = memset(cd_due_times_of(layout, work->codes), 0, layout->slots * sizeof *times);
    memcpy(work->codes, codes_after(header), layout->planes * layout->slots);
    unpack_times(work, header, times);
    work->state->cohort_due = header->cohort_due;
    work->state->quiet_from = header->quiet_from;
    cd_narrow_complete(work);
}

void cd_narrow_unpack_wide(const struct cd_work *work, const void *data)
{
    const struct header *header = data;
    const int8_t *codes = codes_after(header);
    double *planes = work->planes, *times = cd_plane(work, work->layout->due_plane);
    for (size_t i = 0, count = work->layout->planes * work->layout->slots; i < count; i++)
        planes[i] = cd_value_of(codes[i]); /* the due plane's codes are zeros */
    unpack_times(work, header, times);
    cd_cohort_spell_out(work->layout, work->tile, codes, header->cohort_due, times);
}
