/* A narrow tile on its way to another rank, at about a tenth of its size in a checkpoint.
 *
 * It travels as a header, the due times that are still to come, and its planes of codes. The rank that takes
 * it may have no narrow code, so it arrives as doubles. */
#include <math.h>

#include "narrow/shared.h"

struct header {
    double latest;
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

bool cd_narrow_pack(const struct cd_space *space, const struct cd_tile_state *state, weft_writer *writer)
{
    const struct cd_layout *layout = space->layout;
    const size_t timed_slots = space->inertial ? layout->slots : 0;
    const double *times = space->inertial ? cd_due_times_of(layout, state->codes) : NULL;
    struct header header = {state->latest, 0};
    for (size_t slot = 0; slot < timed_slots; slot++)
        header.pending += fabs(times[slot]) > state->latest;
    if (!is_compact(layout, size_with(layout, header.pending)))
        return false;
    weft_write(writer, &header, sizeof header);
    for (size_t slot = 0; slot < timed_slots; slot++)
        if (fabs(times[slot]) > state->latest)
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

void cd_narrow_unpack(const struct cd_work *work, const void *data)
{
    const struct cd_layout *layout = work->layout;
    const struct header *header = data;
    const struct pending *pending = (const struct pending *)(header + 1);
    const int8_t *codes = (const int8_t *)(pending + header->pending);
    double *restrict planes = work->planes;
    for (size_t i = 0, count = layout->planes * layout->slots; i < count; i++)
        planes[i] = cd_value_of(codes[i]); /* the due plane's codes are zeros */
    for (size_t i = 0; i < header->pending; i++)
        planes[layout->due_plane * layout->slots + pending[i].slot] = pending[i].due;
    work->state->latest = header->latest;
}
