/* Where nearly every cell changes, outputs travel as strips: 64 slots' values under one header. They are
 * evaluated straight into the event that carries them, and applied without a test for each cell. */
#include <string.h>

#include "space/tile.h"

/* With fewer changed quads than this, entries are smaller and quicker to apply. */
enum { FEWEST_QUADS = 12 };

/* The padding aligns the values. */
struct strip_parcel {
    weft_devs_message message;
    _Alignas(16) struct cd_strip strips[];
};

bool cd_strips_begin(struct cd_work *work, struct cd_strips *strips, double due, size_t most)
{
    struct strip_parcel *parcel = weft_payload(work->self, sizeof *parcel + most * sizeof *parcel->strips);
    if (!parcel)
        return false;
    memset(parcel, 0, sizeof *parcel);
    parcel->message.tag = CD_TAG_STRIPS;
    *strips = (struct cd_strips){due, parcel, parcel->strips};
    return true;
}

static void post_as_entries(struct cd_work *work, double due, const struct cd_strip *strip)
{
    struct cd_entry *entry = cd_post_reserve(work, due, CD_LANES / CD_QUAD);
    size_t count = 0;
    CD_EACH_BIT (lane, cd_quads_of(strip->cells)) {
        *entry = (struct cd_entry){(uint32_t)(64 * strip->word + lane), strip->cells >> lane & 15, false, 0};
        memcpy(entry + 1, strip->values + lane, CD_QUAD * sizeof(double));
        entry += 1 + CD_QUAD;
        count++;
    }
    cd_post_reserved(work, due, count);
}

void cd_strips_add(struct cd_work *work, struct cd_strips *strips, size_t word, uint64_t cells)
{
    struct cd_strip *strip = strips->next;
    strip->word = word;
    strip->cells = cells;
    uint64_t quads = cd_quads_of(cells);
    if (quads != cd_quads_of(UINT64_MAX) && cd_count_bits(quads) < FEWEST_QUADS) {
        post_as_entries(work, strips->due, strip);
        return;
    }
    if (work->space->inertial)
        cd_supersede(work, strips->due, 64 * word, CD_LANES, cells, strip->values);
    if (cells & work->tile->rim[word])
        cd_post_copies(work, strips->due, strip);
    strips->next++;
}

void cd_strips_send(struct cd_work *work, const struct cd_strips *strips)
{
    size_t size = (size_t)((const char *)strips->next - (const char *)strips->parcel);
    if (size > sizeof(struct strip_parcel))
        weft_send_at(work->self, weft_self(work->self), strips->due, strips->parcel, size);
}

void cd_strips_apply(struct cd_work *work, const weft_event *event, bool contested)
{
    const struct cd_layout *layout = work->layout;
    const struct strip_parcel *parcel = event->data;
    size_t count = event->size < sizeof *parcel ? 0 : (event->size - sizeof *parcel) / sizeof *parcel->strips;
    const struct cd_strip *end = parcel->strips + count;
    bool most_of_plane = count > layout->words / 2;
    if (most_of_plane)
        cd_will_write(work, work->planes, layout->slots);
    for (const struct cd_strip *strip = parcel->strips; strip < end; strip++) {
        /* A parcel from a checkpoint is not taken on trust. */
        if (strip->word >= layout->slots / 64 || layout->visible_planes != 1) {
            weft_fail(work->self, "a pending output is damaged");
            return;
        }
        size_t slot = 64 * strip->word;
        if (!most_of_plane)
            cd_will_write(work, work->planes + slot, CD_LANES);
        uint64_t cells = strip->cells;
        if (contested) {
            cells &= ~work->seen[strip->word];
            work->seen[strip->word] |= cells;
        }
        work->digest +=
            work->lanes->deliver_strip(strip->values, cells, work->planes + slot, layout->cell_of + slot,
                                       layout->cell_step[strip->word], cd_digest_key(work, 0));
        cd_mark_changed(work, strip->word, cells);
        if (cd_is_published(work))
            cd_publish(work, slot, cells, 0, strip->values, CD_LANES);
    }
}
