/* Gathering scheduled outputs into one event for each due time and receiving tile. */
#include <string.h>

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
    work->recent = NULL;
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
    struct cd_parcel *parcel = &work->parcels.items[work->parcel_table[place] - 1];
    if (!target)
        work->recent = parcel;
    return parcel;
}

static inline double *add_entry(struct cd_work *work, double due, uint32_t target, struct cd_entry entry,
                                size_t lanes)
{
    struct cd_parcel *parcel =
        !target && work->recent && work->recent->due == due ? work->recent : find_parcel(work, due, target);
    struct cd_entry *added = cd_extend(&work->space->model->context, &parcel->bytes,
                                       sizeof entry + entry.planes * lanes * sizeof(double));
    *added = entry;
    return (double *)(added + 1);
}

static inline void add_single(struct cd_work *work, double due, uint32_t target, struct cd_entry entry,
                              const double *const *values, size_t lane)
{
    double *numbers = add_entry(work, due, target, entry, 1);
    for (size_t i = 0; i < entry.planes; i++)
        numbers[i] = values[i][lane];
}

/* Lanes that are not sent are zeroed, so that equal outputs make equal events. */
static void add_word(struct cd_work *work, double due, uint32_t target, struct cd_entry entry,
                     const double *const *values)
{
    static const double zeros[CD_LANES];
    if (cd_count_bits(entry.cells) > CD_MOST_SINGLES) {
        double *numbers = add_entry(work, due, target, entry, CD_LANES);
        for (size_t i = 0; i < entry.planes; i++)
            work->lanes->select(numbers + i * CD_LANES, entry.cells, values[i], zeros, CD_LANES);
        return;
    }
    CD_EACH_BIT (lane, entry.cells)
        add_single(work, due, target,
                   (struct cd_entry){entry.slot + (uint32_t)lane, entry.plane, entry.planes, 1}, values,
                   lane);
}

void cd_post_single(struct cd_work *work, double due, struct cd_entry entry, const double *const *values,
                    size_t lane)
{
    const struct cd_tile *tile = work->tile;
    size_t slot = entry.slot;
    add_single(work, due, 0, entry, values, lane);
    if (!cd_test_bit(tile->rim, slot))
        return;
    for (uint32_t i = 0; i < tile->target_count; i++) {
        entry.slot = (uint32_t)((ptrdiff_t)slot + tile->targets[i].shift);
        if (cd_test_bit(tile->targets[i].cells, slot))
            add_single(work, due, i + 1, entry, values, lane);
    }
}

/* The entry's slot is a multiple of 64. */
void cd_post_word(struct cd_work *work, double due, struct cd_entry entry, const double *const *values)
{
    const struct cd_tile *tile = work->tile;
    size_t slot = entry.slot;
    uint64_t on_rim = entry.cells & tile->rim[slot / 64];
    add_word(work, due, 0, entry, values);
    for (uint32_t i = 0; on_rim && i < tile->target_count; i++) {
        entry.cells = on_rim & tile->targets[i].cells[slot / 64];
        entry.slot = (uint32_t)((ptrdiff_t)slot + tile->targets[i].shift);
        if (entry.cells)
            add_word(work, due, i + 1, entry, values);
    }
}

void cd_post_parcels(struct cd_work *work)
{
    for (size_t i = 0; i < work->parcels.count; i++) {
        const struct cd_parcel *parcel = &work->parcels.items[i];
        size_t tile = parcel->target ? work->tile->targets[parcel->target - 1].tile
                                     : (size_t)(work->tile - work->layout->tiles);
        weft_send_at(work->self, work->layout->first_object + (weft_id)tile, parcel->due, parcel->bytes.items,
                     parcel->bytes.count);
        work->parcel_table[parcel->place] = 0;
    }
    work->parcels.count = 0;
    work->recent = NULL;
}
