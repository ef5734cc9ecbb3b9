/* Passing a tile's outputs to the observer and to links. */
#include "space/tile.h"

/* The observer's record of a plain number. */
struct numbered {
    struct cd_record record;
    double value;
};

static inline struct numbered *begin_numbers(struct cd_work *work, size_t most)
{
    struct cd_bytes *report = &work->changes;
    size_t used = report->count ? report->count : sizeof(struct cd_report);
    CD_RESERVE(&work->space->model->context, *report, used + most * sizeof(struct numbered));
    return (struct numbered *)(report->items + used);
}

static inline void end_numbers(struct cd_work *work, const struct numbered *end)
{
    size_t size = (size_t)((const char *)end - work->changes.items);
    work->changes.count = size > sizeof(struct cd_report) ? size : 0;
}

static bool is_plain(const struct cd_work *work)
{
    return work->space->program.width == 1 && !work->tile->outlets;
}

static void publish_port(struct cd_work *work, size_t slot, uint64_t cells, size_t plane,
                         const double *values, size_t stride)
{
    size_t width = work->space->program.width;
    if (is_plain(work)) {
        struct numbered *to = begin_numbers(work, CD_LANES);
        CD_EACH_BIT (lane, cells)
            *to++ = (struct numbered){{cd_cell_in(work, slot + lane), (uint32_t)plane}, values[lane]};
        end_numbers(work, to);
        return;
    }
    uint32_t port = (uint32_t)(width == 1 ? plane : plane / width);
    CD_EACH_BIT (lane, cells) {
        struct cd_record record = {cd_cell_in(work, slot + lane), port};
        double unobserved[CD_LONGEST_TUPLE + 1];
        double *value =
            work->space->model->observer ? cd_add_record(work, &work->changes, record, width) : unobserved;
        for (size_t part = 0; part < width; part++)
            value[part] = values[part * stride + lane];
        if (work->tile->outlets)
            cd_route_output(work, record.cell, port, value);
    }
}

void cd_publish(struct cd_work *work, size_t slot, uint64_t cells, size_t plane, size_t planes,
                const double *values, size_t stride)
{
    if (!work->space->model->observer && !(cells & work->tile->linked[slot / 64] >> slot % 64))
        return;
    for (size_t first = 0; first < planes; first += work->space->program.width)
        publish_port(work, slot, cells, plane + first, values + first * stride, stride);
}

void cd_publish_entries(struct cd_work *work, struct cd_entries entries)
{
    if (!entries.count)
        return;
    size_t length = cd_entry_length(work);
    const struct cd_entry *entry = entries.first, *end = entry + entries.count * length;
    if (!is_plain(work) || length > 2) {
        for (; entry < end; entry += length)
            cd_publish(work, entry->slot, 1, entry->plane, length - 1, (const double *)(entry + 1), 1);
        return;
    }
    struct numbered *to = begin_numbers(work, entries.count);
    for (; entry < end; entry += length)
        *to++ =
            (struct numbered){{cd_cell_in(work, entry->slot), entry->plane}, *(const double *)(entry + 1)};
    end_numbers(work, to);
}
