/* Where a parcel of octets has rows that another tile copies, the copies travel as octets too. This is for
 * plain numbers under transport delay. */
#include "space/tile.h"

/* Its slot is the receiver's, and so need not start an octet there. */
struct edge {
    uint32_t slot;
    uint16_t plane, cells;
    double values[CD_OCTET];
};

bool cd_is_edge(const struct cd_work *work, const struct cd_target *target)
{
    return !work->space->inertial && work->layout->entry_planes == 1 && target->cell_count >= CD_DENSE_FROM &&
           2 * target->cell_count > CD_OCTET * target->octet_count;
}

/* A target with so many cells is in a tile with a word's slack, so no edge starts before slot 0. */
void cd_post_edge(struct cd_work *work, double due, const struct cd_octet_parcel *given, size_t index)
{
    const struct cd_octet_parcel parcel = *given;
    const struct cd_target target = work->tile->targets[index];
    struct cd_bytes *bytes = cd_edge_parcel(work, due, index);
    CD_RESERVE(&work->space->model->context, *bytes,
               bytes->count + parcel.groups * target.octet_count * sizeof(struct edge));
    struct edge *to = (struct edge *)(bytes->items + bytes->count);
    size_t at = 0;
    for (const uint32_t *octet = target.octets;
         (at = cd_find_octet(parcel.slots, parcel.count, at, *octet)) < parcel.count; octet++) {
        uint8_t copied = parcel.slots[at] == *octet ? cd_octet_of(target.cells, *octet) : 0;
        for (size_t group = 0, place = at; group < parcel.groups; group++, place += parcel.count) {
            to->slot = (uint32_t)((ptrdiff_t)*octet + target.shift);
            to->plane = (uint16_t)parcel.planes[group];
            to->cells = parcel.cells[place] & copied;
            memcpy(to->values, parcel.values + place * CD_OCTET, sizeof to->values);
            to += to->cells != 0;
        }
    }
    bytes->count = (size_t)((char *)to - bytes->items);
}

static const struct edge *edges_of(const weft_event *parcel, const struct edge **end)
{
    const struct edge *first = (const struct edge *)((const weft_devs_message *)parcel->data + 1);
    *end = first + (parcel->size - sizeof(weft_devs_message)) / sizeof *first;
    return first;
}

void cd_edges_apply(struct cd_work *work, const weft_event *parcel)
{
    const size_t slots = work->layout->slots, planes = work->layout->visible_planes;
    for (const struct edge *end, *edge = edges_of(parcel, &end); edge < end; edge++) {
        size_t slot = edge->slot;
        uint64_t cells = (uint8_t)edge->cells;
        if (slot + CD_OCTET > slots || edge->plane >= planes) {
            cd_refuse_parcel(work);
            return;
        }
        double *to = cd_plane(work, edge->plane) + slot;
        cd_will_write_slots(work, edge->plane, slot, CD_OCTET);
        if (cells == UINT8_MAX)
            memcpy(to, edge->values, sizeof edge->values);
        else
            work->lanes->select(to, cells, edge->values, to, CD_OCTET);
        cd_mark_from(&work->changed, (ptrdiff_t)slot, cells);
    }
}

struct cd_entries cd_entries_of_edges(struct cd_work *work, const weft_event *parcel)
{
    if (work->layout->entry_planes > 1) {
        cd_refuse_parcel(work);
        return (struct cd_entries){0};
    }
    work->converted.count = 0;
    for (const struct edge *end, *edge = edges_of(parcel, &end); edge < end; edge++)
        cd_convert_cells(work, (struct cd_entry){edge->slot, edge->plane}, (uint8_t)edge->cells, edge->values,
                         0);
    return cd_converted_entries(work);
}
