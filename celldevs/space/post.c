/* Gathering scheduled outputs into one event for each due time and receiving tile. */
#include <string.h>

#include "rules/vector.h"
#include "space/tile.h"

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
    cd_resize(context, work->parcel_table, 0, 0);
    work->parcel_table = cd_resize(context, NULL, size, sizeof *work->parcel_table);
    work->table_size = size;
    CD_RESERVE(context, work->parcels, size / 2);
    for (size_t i = 0; i < work->parcels.count; i++) {
        struct cd_parcel *parcel = &work->parcels.items[i];
        parcel->place = table_place(work, parcel->due, parcel->target);
        work->parcel_table[parcel->place] = (uint32_t)i + 1;
    }
    memset(work->recent, 0, sizeof work->recent);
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
                                        sizeof(weft_devs_message)) =
            (weft_devs_message){target ? CD_TAG_HALO : CD_TAG_OWN, 0};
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

static inline struct cd_entry *add_entry(struct cd_work *work, double due, uint32_t target)
{
    return cd_extend(&work->space->model->context, parcel_bytes(work, due, target), work->layout->entry_size);
}

/* Cells that are not sent are zeroed, or a change in one would make a lazy miss of an equal output. */
static inline void copy_to_target(struct cd_work *work, double due, const struct cd_entry *own,
                                  uint32_t index)
{
    const struct cd_target *target = &work->tile->targets[index];
    uint8_t cells = own->cells & (uint8_t)(target->cells[own->slot / 64] >> own->slot % 64);
    if (!cells)
        return;
    struct cd_entry *copy = add_entry(work, due, index + 1);
    *copy =
        (struct cd_entry){(uint32_t)((ptrdiff_t)own->slot + target->shift), cells, own->revokes, own->plane};
    for (size_t at = 0, count = work->layout->entry_planes * CD_QUAD; at < count; at += WIDTH)
        *(words *)(copy + 1 + at) = *(const words *)(own + 1 + at) & mask_of((uint64_t)cells >> at % CD_QUAD);
}

static void copy_to_targets(struct cd_work *work, double due, const struct cd_entry *own)
{
    CD_EACH_BIT (first, work->tile->rim_targets[own->slot / 64])
        for (size_t index = first; index < work->tile->target_count; index += 64)
            copy_to_target(work, due, own, (uint32_t)index);
}

static inline bool is_on_rim(const uint64_t *rim, const struct cd_entry *own)
{
    return own->cells & rim[own->slot / 64] >> own->slot % 64;
}

static inline void copy_to_readers(struct cd_work *work, double due, const struct cd_entry *own)
{
    if (is_on_rim(work->tile->rim, own))
        copy_to_targets(work, due, own);
}

static inline struct cd_entry *add_own(struct cd_work *work, double due, struct cd_entry header)
{
    struct cd_entry *entry = add_entry(work, due, 0);
    *entry = header;
    for (size_t i = 0; i < work->layout->entry_planes; i++)
        memset((double *)(entry + 1) + i * CD_QUAD, 0, CD_QUAD * sizeof(double));
    return entry;
}

static struct cd_entry one_cell(size_t slot, bool revokes, size_t plane)
{
    return (struct cd_entry){(uint32_t)(slot - slot % CD_QUAD), (uint8_t)(1 << slot % CD_QUAD), revokes,
                             (uint16_t)plane};
}

void cd_post_cell(struct cd_work *work, double due, size_t slot, size_t plane, const double *const *values,
                  size_t lane)
{
    struct cd_entry *entry = add_own(work, due, one_cell(slot, false, plane));
    for (size_t i = 0; i < work->layout->entry_planes; i++)
        ((double *)(entry + 1))[i * CD_QUAD + slot % CD_QUAD] = values[i][lane];
    copy_to_readers(work, due, entry);
}

void cd_post_quad(struct cd_work *work, double due, size_t slot, uint64_t cells, const double *values)
{
    struct cd_entry *entry = add_entry(work, due, 0);
    *entry = (struct cd_entry){(uint32_t)slot, (uint8_t)cells, false, 0};
    for (size_t at = 0; at < CD_QUAD; at += WIDTH)
        *(words *)(entry + 1 + at) = *(const words *)(values + at) & mask_of(cells >> at);
    copy_to_readers(work, due, entry);
}

void cd_post_revocation(struct cd_work *work, double due, size_t slot)
{
    copy_to_readers(work, due, add_own(work, due, one_cell(slot, true, 0)));
}

void cd_post_word(struct cd_work *work, double due, size_t slot, uint64_t cells, size_t plane,
                  const double *const *values)
{
    CD_EACH_BIT (lane, cd_quads_of(cells)) {
        uint8_t chosen = cells >> lane & 15;
        struct cd_entry *entry =
            add_own(work, due, (struct cd_entry){(uint32_t)(slot + lane), chosen, false, (uint16_t)plane});
        for (size_t i = 0; i < work->layout->entry_planes; i++)
            CD_EACH_BIT (cell, chosen)
                ((double *)(entry + 1))[i * CD_QUAD + cell] = values[i][lane + cell];
        copy_to_readers(work, due, entry);
    }
}

static void copy_strip_to_target(struct cd_work *work, double due, const struct cd_strip *strip,
                                 uint32_t index)
{
    enum { ENTRY_SIZE = sizeof(struct cd_entry) + CD_QUAD * sizeof(double) };
    const struct cd_target *target = &work->tile->targets[index];
    uint64_t cells = strip->cells & target->cells[strip->word];
    if (!cells)
        return;
    struct cd_bytes *bytes = parcel_bytes(work, due, index + 1);
    CD_RESERVE(&work->space->model->context, *bytes, bytes->count + CD_LANES / CD_QUAD * ENTRY_SIZE);
    char *to = bytes->items + bytes->count;
    uint32_t first = (uint32_t)((ptrdiff_t)(64 * strip->word) + target->shift);
    CD_EACH_BIT (lane, cd_quads_of(cells)) {
        struct cd_entry *copy = (struct cd_entry *)to;
        *copy = (struct cd_entry){first + (uint32_t)lane, cells >> lane & 15, false, 0};
        for (size_t at = 0; at < CD_QUAD; at += WIDTH)
            *(words *)(copy + 1 + at) =
                *(const words *)(strip->values + lane + at) & mask_of(cells >> (lane + at));
        to += ENTRY_SIZE;
    }
    bytes->count = (size_t)(to - bytes->items);
}

void cd_post_copies(struct cd_work *work, double due, const struct cd_strip *strip)
{
    CD_EACH_BIT (first, work->tile->rim_targets[strip->word])
        for (size_t index = first; index < work->tile->target_count; index += 64)
            copy_strip_to_target(work, due, strip, (uint32_t)index);
}

struct cd_entry *cd_post_reserve(struct cd_work *work, double due, size_t most)
{
    struct cd_bytes *bytes = parcel_bytes(work, due, 0);
    CD_RESERVE(&work->space->model->context, *bytes, bytes->count + most * work->layout->entry_size);
    return (struct cd_entry *)(bytes->items + bytes->count);
}

void cd_post_reserved(struct cd_work *work, double due, size_t count)
{
    enum { STRIDE = 1 + CD_QUAD };
    struct cd_bytes *bytes = parcel_bytes(work, due, 0);
    struct cd_entry *first = (struct cd_entry *)(bytes->items + bytes->count), *at = first,
                    *end = first + count * STRIDE;
    const uint64_t *rim = work->tile->rim;
    for (; at < end && at->cells; at += STRIDE)
        if (is_on_rim(rim, at))
            copy_to_targets(work, due, at);
    /* From the first empty entry on, the others close up. Finding them first keeps that free of branches. */
    struct cd_entry *kept = at;
    for (size_t group; at < end; at += group * STRIDE) {
        uint64_t filled = 0;
        group = (size_t)(end - at) / STRIDE < 64 ? (size_t)(end - at) / STRIDE : 64;
        for (size_t i = group; i--;)
            filled = 2 * filled + (at[i * STRIDE].cells != 0);
        CD_EACH_BIT (i, filled) {
            if (is_on_rim(rim, at + i * STRIDE))
                copy_to_targets(work, due, at + i * STRIDE);
            memcpy(kept, at + i * STRIDE, STRIDE * sizeof *at);
            kept += STRIDE;
        }
    }
    for (at = first; work->space->inertial && at < kept; at += STRIDE)
        cd_supersede(work, due, at->slot, CD_QUAD, at->cells, (const double *)(at + 1));
    parcel_bytes(work, due, 0)->count += (size_t)(kept - first) * sizeof *first;
}

void cd_post_parcels(struct cd_work *work)
{
    for (size_t i = 0; i < work->parcels.count; i++) {
        const struct cd_parcel *parcel = &work->parcels.items[i];
        size_t tile = parcel->target ? work->tile->targets[parcel->target - 1].tile
                                     : (size_t)(work->tile - work->layout->tiles);
        if (parcel->bytes.count > sizeof(weft_devs_message))
            weft_send_at(work->self, work->layout->first_object + (weft_id)tile, parcel->due,
                         parcel->bytes.items, parcel->bytes.count);
        work->parcel_table[parcel->place] = 0;
    }
    work->parcels.count = 0;
    memset(work->recent, 0, sizeof work->recent);
}
