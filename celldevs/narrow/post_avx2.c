/* A narrow tile's results go to itself as codes, and to other tiles as entries. */
#include <math.h>

#include "narrow/cohort.h"
#include "narrow/packing.h"
#include "space/outcome.h"

/* What a change costs, over what it does where most of a wide tile's cells change. */
enum { CHANGE_COST = 2 };

/* Returns how many of the packed outputs are left, as one that gets a timer is taken out. */
static size_t supersede(struct cd_work *work, double due, size_t count, bool are_all)
{
    const double now = work->now;
    const bool want_timers = cd_wants_timers(work, due, count);
    if (are_all && !want_timers && cd_cohort_form(work, due, count))
        return count;
    cd_cohort_disband(work, due);
    double *pending = cd_due_times_of(work->layout, work->codes);
    int8_t *last = cd_codes_of(work, work->layout->last_plane), *codes = work->narrow->packed_codes;
    uint32_t *slots = work->narrow->packed;
    if (work->logging)
        cd_narrow_log_results(work, slots, count);
    /* The short way, while the cells have nothing pending. */
    size_t end = want_timers ? 0 : count, kept = 0;
    for (; kept < end && fabs(pending[slots[kept]]) <= now; kept++) {
        size_t slot = slots[kept];
        pending[slot] = due;
        last[slot] = codes[kept];
    }
    for (size_t i = kept; i < count; i++) {
        struct cd_numbered_entry made = cd_entry_of(0, slots[i], codes[i]);
        bool timed = (want_timers || fabs(pending[slots[i]]) > now) &&
                     cd_replace_output(work, pending[slots[i]], due, &made.entry, want_timers);
        pending[slots[i]] = timed ? -due : due;
        last[slots[i]] = codes[kept] = codes[i];
        slots[kept] = slots[i];
        kept += !timed;
    }
    return kept;
}

static void post_copies(struct cd_work *work, double due, uint32_t plane, size_t count)
{
    const uint64_t *rim = work->tile->rim;
    const uint32_t *slots = work->narrow->packed;
    uint32_t *picks = work->narrow->indices;
    size_t picked = 0;
    for (size_t i = 0; i < count; i++) {
        picks[picked] = (uint32_t)i;
        picked += cd_test_bit(rim, slots[i]);
    }
    for (size_t i = 0; i < picked; i++) {
        struct cd_numbered_entry made =
            cd_entry_of(plane, slots[picks[i]], work->narrow->packed_codes[picks[i]]);
        cd_post_copy(work, due, &made.entry);
    }
}

/* `are_all` says that the call has no other results for the plane. */
static void post_cells(struct cd_work *work, double delay, uint32_t plane, const uint32_t *cells,
                       const int8_t *codes, bool are_all)
{
    struct cd_narrow *narrow = work->narrow;
    double due = cd_due_after(work, delay);
    size_t count = cd_pack_slots(narrow, (const uint8_t *)cells, codes, narrow->packed, narrow->packed_codes);
    narrow->credit -= (double)(int64_t)(CHANGE_COST * count);
    if (count && work->space->inertial)
        count = supersede(work, due, count, are_all);
    if (!count)
        return;
    struct cd_coded *coded = cd_codes_room(work, due, cd_coded_size(count));
    *coded = (struct cd_coded){plane, (uint32_t)count};
    cd_coded_slots(coded)[count + (count - 1) / 4] = 0;
    memcpy(cd_coded_slots(coded), narrow->packed, count * sizeof *narrow->packed);
    memcpy(cd_coded_codes(coded), narrow->packed_codes, count);
    if (work->tile->target_count)
        post_copies(work, due, plane, count);
}

void cd_narrow_post(struct cd_work *work, const struct cd_narrow_routine *made,
                    const struct cd_assigned *port)
{
    uint32_t *changed = cd_column(made, port->column), *chosen = work->narrow->chosen;
    const int8_t *codes = cd_column(made, port->column + 1), *delays = cd_column(made, CD_DELAY_CODES);
    const size_t turns = work->narrow->turns;
    bool are_all = work->tile->zone_count == 1;
    if (made->plan.delay_count == 1) {
        post_cells(work, made->plan.delays[0], port->plane, changed, codes, are_all);
        return;
    }
    /* Each pass takes the cells that have the same delay as the first that is left. */
    for (size_t first = 0; first < turns; first++) {
        while (changed[first]) {
            int8_t delay = delays[first * CD_BYTE_LANES + (size_t)__builtin_ctz(changed[first])];
            uint32_t others = 0;
            for (size_t turn = 0; turn < turns; turn++) {
                chosen[turn] = changed[turn] & lanes_with(delays + turn * CD_BYTE_LANES, delay);
                changed[turn] ^= chosen[turn];
                others |= changed[turn];
            }
            are_all &= !others;
            post_cells(work, made->plan.delays[delay], port->plane, chosen, codes, are_all);
            if (!others)
                return;
        }
    }
}
