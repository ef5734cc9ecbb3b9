/* A narrow tile's results go to itself as strips, and to other tiles as entries. */
#include <math.h>

#include "narrow/strips.h"
#include "space/outcome.h"

struct numbered_entry {
    struct cd_entry entry;
    double value;
};

static struct numbered_entry entry_of(const struct cd_strip *strip, size_t lane)
{
    return (struct numbered_entry){{strip->slot + (uint32_t)lane, (uint16_t)strip->plane},
                                   cd_value_of(strip->codes[lane])};
}

/* The long way, for when some cell has an output pending. Returns how many strips are left, as a cell that
 * gets a timer leaves its own. */
static size_t supersede_each(struct cd_work *work, double due, struct cd_strip *strips, size_t count,
                             bool want_timers)
{
    double *pending = cd_due_times_of(work->layout, work->codes);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct cd_strip strip = strips[i];
        CD_EACH_BIT (lane, strip.cells) {
            struct numbered_entry made = entry_of(&strip, lane);
            double *before = &pending[made.entry.slot];
            bool timed = (want_timers || fabs(*before) > work->now) &&
                         cd_replace_output(work, *before, due, &made.entry, want_timers);
            *before = timed ? -due : due;
            strip.cells ^= (uint32_t)timed << lane;
        }
        strips[kept] = strip;
        kept += strip.cells != 0;
    }
    return kept;
}

static size_t supersede(struct cd_work *work, double due, struct cd_strip *strips, size_t count)
{
    const size_t slots = work->layout->slots;
    const double now = work->now;
    double *pending = cd_due_times_of(work->layout, work->codes);
    int8_t *last = cd_codes_of(work, work->layout->last_plane);
    uint32_t *packed = work->narrow->packed;
    bool logs_last = cd_logs_pieces(work, last, slots, count), any_pending = false;
    size_t cells = 0;
    for (const struct cd_strip *strip = strips; strip < strips + count; strip++) {
        if (logs_last)
            cd_log_cells(work, last + strip->slot, 1, strip->cells);
        store_cells(last + strip->slot, strip->codes, strip->cells);
        pack_slots(packed + cells, strip->slot, strip->cells);
        cells += (size_t)__builtin_popcount(strip->cells);
    }
    if (cd_logs_pieces(work, pending, slots * sizeof *pending, cells / CD_LANES))
        weft_will_write_items(work->self, pending, packed, sizeof *packed, cells);
    for (size_t i = 0; i < cells; i++)
        any_pending |= fabs(pending[packed[i]]) > now;
    bool want_timers = cd_wants_timers(work, due, cells);
    if (any_pending || want_timers)
        return supersede_each(work, due, strips, count, want_timers);
    for (size_t i = 0; i < cells; i++)
        pending[packed[i]] = due;
    return count;
}

static void post_copies(struct cd_work *work, double due, const struct cd_strip *strips, size_t count)
{
    const uint64_t *rim = work->tile->rim;
    uint32_t *picks = work->narrow->packed;
    size_t picked = 0;
    for (size_t i = 0; i < count; i++) {
        picks[picked] = (uint32_t)i;
        picked += (strips[i].cells & rim[strips[i].slot / 64] >> strips[i].slot % 64) != 0;
    }
    for (size_t i = 0; i < picked; i++) {
        const struct cd_strip *strip = &strips[picks[i]];
        CD_EACH_BIT (lane, strip->cells & rim[strip->slot / 64] >> strip->slot % 64) {
            struct numbered_entry made = entry_of(strip, lane);
            cd_post_copy(work, due, &made.entry);
        }
    }
}

/* Each pass takes the cells that have the same delay as the first that is left. */
void cd_narrow_post(struct cd_work *work, const struct cd_narrow_routine *made,
                    const struct cd_assigned *port)
{
    const uint32_t *slots = work->narrow->slots;
    uint32_t *changed = cd_column(made, port->column), *picks = work->narrow->picks;
    const int8_t *codes = cd_column(made, port->column + 1);
    const int8_t *delays = made->plan.delay_count > 1 ? cd_column(made, CD_DELAY_STRIPS) : NULL;
    const uint32_t plane = port->plane;
    for (size_t left = pick_strips(picks, changed, work->narrow->strip_count); left;) {
        int delay = delays ? delays[(size_t)*picks * CD_STRIP + (size_t)__builtin_ctz(changed[*picks])] : 0;
        double due = cd_due_after(work, made->plan.delays[delay]);
        struct cd_strip *strips = cd_strip_room(work, due, left * sizeof *strips);
        size_t count = 0, picked = left;
        left = 0;
        for (size_t i = 0; i < picked; i++) {
            size_t at = picks[i];
            uint32_t cells = changed[at],
                     others = delays ? cells & lanes_outside(delays + at * CD_STRIP, delay, delay) : 0;
            struct cd_strip *strip = &strips[count];
            strip->slot = slots[at];
            strip->plane = plane;
            strip->cells = cells ^ others;
            memcpy(strip->codes, codes + at * CD_STRIP, CD_STRIP);
            count += cells != others;
            changed[at] = others;
            picks[left] = (uint32_t)at;
            left += others != 0;
        }
        if (work->space->inertial)
            count = supersede(work, due, strips, count);
        cd_keep_strips(work, due, count * sizeof *strips);
        post_copies(work, due, strips, count);
    }
}
