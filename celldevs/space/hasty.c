#include "space/hasty.h"

enum { MOST_LAYERS = 16 };

/* A layer is a slab of slots along the axis with the greatest stride. */
static size_t layer_axis(const struct cd_space *space)
{
    return (space->layout->inner_axis + 1) % space->dimensions;
}

/* How many layers get code of their own, or 0. No octet may have cells of two, so the halo must part them. */
static size_t count_layers(const struct cd_space *space, const struct cd_listing *listing)
{
    const struct cd_layout *layout = space->layout;
    size_t axis = layer_axis(space), next = (axis + 1) % space->dimensions;
    ptrdiff_t gap = (layout->below.at[next] + layout->above.at[next]) * layout->stride[next];
    bool apart = axis != layout->inner_axis && gap >= CD_OCTET;
    return apart && listing->axes >> axis & 1 && space->extent.at[axis] <= MOST_LAYERS
               ? (size_t)space->extent.at[axis]
               : 0;
}

bool cd_hasty_prepare(struct cd_work *work, struct cd_native *native)
{
    if (!native->may_be_hasty || native->hasty)
        return native->may_be_hasty;
    struct cd_space *space = work->space;
    struct cd_storage storage = native->storage;
    size_t layers = count_layers(space, &native->routine.listing), count = layers ? layers : 1;
    native->hasty = cd_new(&space->model->context, count, sizeof *native->hasty);
    native->hasty_count = count;
    storage.hasty = true;
    for (size_t i = 0; i < count && native->may_be_hasty; i++) {
        storage.layer = (struct cd_fixed_layer){layers > 0, layer_axis(space), i};
        native->may_be_hasty =
            !cd_routine_make(&native->hasty[i], cd_machine_for(work->lanes), &space->program,
                             (uint32_t)(native - work->natives->sets), &storage);
        if (native->may_be_hasty)
            cd_give_positions(work, &native->hasty[i]);
    }
    return native->may_be_hasty;
}

struct cd_stretch cd_hasty_stretch(const struct cd_work *work, const struct cd_native *native,
                                   const struct cd_octet_parcel *parcel, size_t first)
{
    if (native->hasty_count == 1)
        return (struct cd_stretch){native->hasty, first, parcel->count};
    const struct cd_layout *layout = work->layout;
    size_t axis = layer_axis(work->space), stride = (size_t)layout->stride[axis];
    size_t in_tile = (parcel->slots[first] + CD_OCTET - 1 - layout->origin) / stride;
    size_t next_octet = (layout->origin + (in_tile + 1) * stride) / CD_OCTET * CD_OCTET;
    return (struct cd_stretch){&native->hasty[(size_t)work->tile->corner.at[axis] + in_tile], first,
                               cd_find_octet(parcel->slots, parcel->count, first, (uint32_t)next_octet)};
}

static void settle_octets(struct cd_work *work, const struct cd_octet_parcel *parcel, size_t group,
                          const uint8_t *awake, size_t first, size_t end)
{
    const double *compared = cd_plane(work, parcel->planes[group] + cd_compared_plane(work));
    uint8_t *cells = parcel->cells + group * parcel->count;
    for (size_t at = first; at < end; at++) {
        uint8_t changed = awake[at];
        if (changed & ~cells[at]) {
            double *values = parcel->values + (group * parcel->count + at) * CD_OCTET;
            work->batch.base = parcel->slots[at];
            changed &= (uint8_t)work->lanes->settle(&work->batch, values, values, compared);
        }
        cells[at] = changed;
    }
}

void cd_hasty_settle(struct cd_work *work, const struct cd_octet_parcel *parcel, const uint8_t *awake)
{
    typedef uint64_t masks __attribute__((vector_size(16), aligned(1), may_alias));
    const size_t count = parcel->count;
    work->batch.dense = true;
    work->batch.lanes = CD_OCTET;
    for (size_t group = 0; group < parcel->groups; group++) {
        uint8_t *cells = parcel->cells + group * count;
        size_t first = 0;
        for (; first + sizeof(masks) <= count; first += sizeof(masks)) {
            masks wanted = *(const masks *)(awake + first), doubtful = wanted & ~*(masks *)(cells + first);
            if (doubtful[0] | doubtful[1])
                settle_octets(work, parcel, group, awake, first, first + sizeof(masks));
            else
                *(masks *)(cells + first) = wanted;
        }
        settle_octets(work, parcel, group, awake, first, count);
    }
}
