/* Reading a parcel of codes, which may come from a checkpoint, and to any tile on any processor. */
#include "narrow/shared.h"

static bool is_sound(const struct cd_layout *layout, const struct cd_coded *coded, size_t size)
{
    return size >= sizeof *coded && cd_coded_size(coded->count) <= size && coded->count <= layout->slots &&
           coded->plane < layout->visible_planes && layout->entry_planes == 1 &&
           !memchr(cd_coded_codes(coded), CD_UNFIT, coded->count);
}

const struct cd_coded *cd_next_coded(struct cd_work *work, const weft_event *parcel,
                                     const struct cd_coded *coded)
{
    const char *start = parcel->data, *end = start + parcel->size;
    const char *next =
        coded ? (const char *)coded + cd_coded_size(coded->count) : start + sizeof(weft_devs_message);
    if (next == end)
        return NULL;
    if (is_sound(work->layout, (const struct cd_coded *)next, (size_t)(end - next)))
        return (const struct cd_coded *)next;
    cd_refuse_parcel(work);
    return NULL;
}

struct cd_entries cd_decode_parcel(struct cd_work *work, const weft_event *parcel)
{
    size_t count = 0;
    for (const struct cd_coded *coded = NULL; (coded = cd_next_coded(work, parcel, coded));) {
        CD_RESERVE(&work->space->model->context, work->converted,
                   (count + coded->count) * sizeof(struct cd_numbered_entry));
        struct cd_numbered_entry *entries = (struct cd_numbered_entry *)work->converted.items;
        for (size_t i = 0; i < coded->count; i++)
            entries[count++] = cd_entry_of(coded->plane, cd_coded_slots(coded)[i], cd_coded_codes(coded)[i]);
    }
    return (struct cd_entries){(const struct cd_entry *)work->converted.items, count};
}
