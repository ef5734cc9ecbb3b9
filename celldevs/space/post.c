/* Gathering scheduled outputs into one event for each due time and receiving tile. */
#include <string.h>

#include "space/outcome.h"

static size_t table_place(const struct cd_work *work, double due, uint32_t target)
{
    size_t place = (size_t)((((uint64_t)(int64_t)due << 8) + target) * 0x9E3779B97F4A7C15 >> 32);
    for (;; place++) {
        place &= work->table_size - 1;
        const struct cd_parcel *parcel =
            work->parcel_table[place] ? &work->parcels.items[work->parcel_table[place] - 1] : NULL;
        if (!parcel || (parcel->due == due && parcel->target == target))
            return place;
    }
}

static void grow_table(struct cd_work *work)
{
    struct cd_context *context = &work->space->model->context;
    size_t size = work->table_size ? 2 * work->table_size : 64;
    CD_RESERVE(context, work->parcels, size / 2);
    work->parcel_table = cd_resize(context, work->parcel_table, size, sizeof *work->parcel_table);
    memset(work->parcel_table, 0, work->table_size * sizeof *work->parcel_table);
    work->table_size = size;
    for (size_t i = 0; i < work->parcels.count; i++) {
        struct cd_parcel *parcel = &work->parcels.items[i];
        parcel->place = table_place(work, parcel->due, parcel->target);
        work->parcel_table[parcel->place] = (uint32_t)i + 1;
    }
    memset(work->recent, 0, sizeof work->recent);
}

static enum cd_tag tag_for(uint32_t target)
{
    return target & CD_NOTICES     ? CD_TAG_NOTICE
           : target & CD_OWN_CODES ? CD_TAG_CODES
           : target & CD_EDGES     ? CD_TAG_EDGES
           : target                ? CD_TAG_HALO
                                   : CD_TAG_OWN;
}

static struct cd_parcel *find_parcel(struct cd_work *work, double due, uint32_t target)
{
    if (work->parcels.count >= work->table_size / 2)
        grow_table(work);
    size_t place = table_place(work, due, target);
    if (!work->parcel_table[place]) {
        struct cd_parcel *parcel = &work->parcels.items[work->parcels.count++];
        *parcel = (struct cd_parcel){due, target, place, {parcel->bytes.items, 0, parcel->bytes.capacity}};
        *(weft_devs_message *)cd_extend(&work->space->model->context, &parcel->bytes,
                                        sizeof(weft_devs_message)) = (weft_devs_message){tag_for(target), 0};
        work->parcel_table[place] = (uint32_t)work->parcels.count;
    }
    return work->recent[target % CD_RECENT_PARCELS] = &work->parcels.items[work->parcel_table[place] - 1];
}

static inline struct cd_bytes *parcel_bytes(struct cd_work *work, double due, uint32_t target)
{
    struct cd_parcel *recent = work->recent[target % CD_RECENT_PARCELS];
    return &(recent && recent->due == due && recent->target == target ? recent
                                                                      : find_parcel(work, due, target))
                ->bytes;
}

/* Room for `count` more entries in a parcel. */
static inline struct cd_entry *add_entries(struct cd_work *work, double due, uint32_t target, size_t count)
{
    return cd_extend(&work->space->model->context, parcel_bytes(work, due, target),
                     count * cd_entry_length(work) * sizeof(struct cd_entry));
}

struct cd_bytes *cd_edge_parcel(struct cd_work *work, double due, size_t index)
{
    return parcel_bytes(work, due, CD_EDGES + (uint32_t)index + 1);
}

void *cd_codes_room(struct cd_work *work, double due, size_t size)
{
    return cd_extend(&work->space->model->context, parcel_bytes(work, due, CD_OWN_CODES), size);
}

static void copy_to_target(struct cd_work *work, double due, const struct cd_entry *own, size_t index)
{
    struct cd_entry *copy = add_entries(work, due, (uint32_t)index + 1, 1);
    *copy = (struct cd_entry){(uint32_t)((ptrdiff_t)own->slot + work->tile->targets[index].shift), own->plane,
                              own->revokes};
    *(double *)(copy + 1) = *(const double *)(own + 1);
    for (size_t i = 2; i < cd_entry_length(work); i++)
        *(double *)(copy + i) = *(const double *)(own + i);
}

void cd_post_copy(struct cd_work *work, double due, const struct cd_entry *own)
{
    const struct cd_tile *tile = work->tile;
    CD_EACH_BIT (first, tile->rim_targets[own->slot / 64])
        for (size_t index = first; index < tile->target_count; index += 64)
            if (cd_test_bit(tile->targets[index].cells, own->slot))
                copy_to_target(work, due, own, index);
}

void cd_post(struct cd_work *work, double due, struct cd_entry *entries, size_t count)
{
    size_t length = cd_entry_length(work);
    if (work->space->inertial)
        count = cd_supersede(work, due, entries, count);
    if (due >= CD_END_OF_TIME || !count)
        return;
    memcpy(add_entries(work, due, 0, count), entries, count * length * sizeof(double));
    const uint64_t *rim = work->tile->rim;
    const struct cd_entry *end = entries + (work->tile->target_count ? count * length : 0);
    for (const struct cd_entry *entry = entries; entry < end; entry += length)
        if (cd_test_bit(rim, entry->slot))
            cd_post_copy(work, due, entry);
}

/* Tells each tile with a copy, as soon as the lookahead allows, when to apply the entry. */
void cd_post_notices(struct cd_work *work, double due, const struct cd_entry *entry)
{
    const struct cd_tile *tile = work->tile;
    size_t length = cd_entry_length(work);
    for (uint32_t index = 0; cd_test_bit(tile->rim, entry->slot) && index < tile->target_count; index++) {
        if (!cd_test_bit(tile->targets[index].cells, entry->slot))
            continue;
        struct cd_bytes *bytes = parcel_bytes(work, work->now + work->lookahead, CD_NOTICES + index + 1);
        struct cd_entry *copy = cd_extend(&work->space->model->context, bytes, (length + 1) * sizeof *copy);
        memcpy(copy, entry, length * sizeof *copy);
        copy->slot = (uint32_t)((ptrdiff_t)entry->slot + tile->targets[index].shift);
        *(double *)(copy + length) = due;
    }
}

void cd_post_revocation(struct cd_work *work, double due, size_t slot)
{
    struct cd_entry *entry = add_entries(work, due, 0, 1);
    *entry = (struct cd_entry){(uint32_t)slot, 0, true};
    memset(entry + 1, 0, work->layout->entry_planes * sizeof(double));
    if (cd_test_bit(work->tile->rim, slot))
        cd_post_copy(work, due, entry);
}

static inline __attribute__((always_inline)) void copy_octets(struct cd_work *work, double due,
                                                              const struct cd_octet_parcel given,
                                                              size_t index, size_t groups, size_t planes)
{
    const struct cd_target target = work->tile->targets[index];
    const size_t stride = given.count * CD_OCTET, most = groups * CD_OCTET * (1 + planes) * sizeof(double);
    struct cd_bytes *bytes = parcel_bytes(work, due, (uint32_t)index + 1);
    CD_RESERVE(&work->space->model->context, *bytes, bytes->count + most * target.octet_count);
    struct cd_entry *to = (struct cd_entry *)(bytes->items + bytes->count);
    size_t at = 0;
    for (const uint32_t *octet = target.octets;
         (at = cd_find_octet(given.slots, given.count, at, *octet)) < given.count; octet++) {
        if (given.slots[at] != *octet)
            continue;
        uint32_t first = (uint32_t)((ptrdiff_t)*octet + target.shift);
        CD_EACH_BIT (lane, cd_octet_of(target.cells, *octet)) {
            const double *values = given.values + at * CD_OCTET + lane;
            /* Every entry is written, and kept only if its cell changed. */
            for (size_t group = 0; group < groups; group++) {
                *to = (struct cd_entry){first + (uint32_t)lane, (uint16_t)given.planes[group]};
                for (size_t i = 0; i < planes; i++, values += stride)
                    ((double *)(to + 1))[i] = *values;
                to += (given.cells[group * given.count + at] >> lane & 1) * (1 + planes);
            }
        }
    }
    bytes->count = (size_t)((char *)to - bytes->items);
}

void cd_post_copies(struct cd_work *work, double due, const struct cd_octet_parcel *parcel)
{
    for (size_t index = 0; index < work->tile->target_count; index++) {
        if (cd_is_edge(work, &work->tile->targets[index]))
            cd_post_edge(work, due, parcel, index);
        else if (work->layout->entry_planes > 1)
            copy_octets(work, due, *parcel, index, parcel->groups, work->layout->entry_planes);
        else if (parcel->groups > 1)
            copy_octets(work, due, *parcel, index, parcel->groups, 1);
        else
            copy_octets(work, due, *parcel, index, 1, 1);
    }
}

void cd_post_parcels(struct cd_work *work)
{
    for (size_t i = 0; i < work->parcels.count; i++) {
        const struct cd_parcel *parcel = &work->parcels.items[i];
        size_t tile = parcel->target % CD_EDGES ? work->tile->targets[parcel->target % CD_EDGES - 1].tile
                                                : (size_t)(work->tile - work->layout->tiles);
        if (parcel->bytes.count > sizeof(weft_devs_message))
            weft_send_at(work->self, work->layout->first_object + (weft_id)tile, parcel->due,
                         parcel->bytes.items, parcel->bytes.count);
    }
    cd_drop_parcels(work);
}

void cd_drop_parcels(struct cd_work *work)
{
    for (size_t i = 0; i < work->parcels.count; i++)
        work->parcel_table[work->parcels.items[i].place] = 0;
    work->parcels.count = 0;
    memset(work->recent, 0, sizeof work->recent);
}
