/* The parcels of version 0.1.0, which its checkpoints hold, as today's entries. */
#include "space/tile.h"

enum { QUAD = 4 };

/* Up to four cells side by side. Four numbers follow for each plane. */
struct quad {
    uint32_t slot;
    uint8_t cells, revokes;
    uint16_t plane;
};

/* A word of slots of the only plane. The first lies 16 bytes into its parcel. */
struct strip {
    uint64_t word, cells;
    double values[CD_LANES];
};

void cd_convert_cells(struct cd_work *work, struct cd_entry first, uint64_t cells, const double *values,
                      size_t stride)
{
    CD_EACH_BIT (lane, cells) {
        struct cd_entry *entry =
            cd_extend(&work->space->model->context, &work->converted, cd_entry_length(work) * sizeof *entry);
        *entry = (struct cd_entry){first.slot + (uint32_t)lane, first.plane, first.revokes};
        for (size_t i = 0; i < work->layout->entry_planes; i++)
            ((double *)(entry + 1))[i] = values[i * stride + lane];
    }
}

struct cd_entries cd_converted_entries(const struct cd_work *work)
{
    return (struct cd_entries){(const struct cd_entry *)work->converted.items,
                               work->converted.count / (cd_entry_length(work) * sizeof(double))};
}

struct cd_entries cd_convert_old_parcel(struct cd_work *work, const weft_event *parcel)
{
    const char *bytes = parcel->data;
    size_t quad_size = sizeof(struct quad) + work->layout->entry_planes * QUAD * sizeof(double);
    work->converted.count = 0;
    if (((const weft_devs_message *)parcel->data)->tag != CD_TAG_OLD_STRIPS) {
        for (size_t at = sizeof(weft_devs_message); at + quad_size <= parcel->size; at += quad_size) {
            const struct quad *quad = (const struct quad *)(bytes + at);
            cd_convert_cells(work, (struct cd_entry){quad->slot, quad->plane, quad->revokes},
                             quad->cells & 15, (const double *)(quad + 1), QUAD);
        }
    } else {
        for (size_t at = 16; at + sizeof(struct strip) <= parcel->size; at += sizeof(struct strip)) {
            const struct strip *strip = (const struct strip *)(bytes + at);
            if (strip->word < work->layout->words && work->layout->visible_planes == 1)
                cd_convert_cells(work, (struct cd_entry){(uint32_t)(64 * strip->word)}, strip->cells,
                                 strip->values, 0);
            else
                cd_refuse_parcel(work);
        }
    }
    return cd_converted_entries(work);
}
