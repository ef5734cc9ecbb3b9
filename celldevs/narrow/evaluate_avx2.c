/* Evaluating a zone of a narrow tile. */
#include "narrow/strips.h"

enum { MOST_CREDIT = 100000000 };

/* A word's first strip starts at its first woken cell, so a few cells mostly take one. Returns their quads.
 */
static size_t list_strips(struct cd_narrow *narrow, const struct cd_woken *woken, size_t count,
                          const uint64_t *zone)
{
    uint32_t *restrict slots = narrow->slots, *restrict awake = narrow->awake;
    size_t strips = 0, quads = 0;
    for (const struct cd_woken *end = woken + count; woken < end; woken++) {
        uint64_t cells = woken->cells & zone[woken->word];
        uint32_t first = (uint32_t)__builtin_ctzll(cells | 1ULL << CD_STRIP),
                 slot = (uint32_t)(64 * woken->word);
        uint32_t some = (uint32_t)(cells >> first),
                 rest = (uint32_t)((cells ^ (uint64_t)some << first) >> CD_STRIP);
        quads += (size_t)__builtin_popcountll(cd_quads_of(cells));
        slots[strips] = slot + first;
        awake[strips] = some;
        strips += some != 0;
        slots[strips] = slot + CD_STRIP;
        awake[strips] = rest;
        strips += rest != 0;
    }
    narrow->strip_count = strips;
    return quads;
}

static bool gives_unfit(const struct cd_narrow *narrow, const struct cd_narrow_routine *made)
{
    for (size_t i = 0; made->plan.may_be_unfit && i < made->plan.assigned.count; i++)
        if (memchr(cd_column(made, made->plan.assigned.items[i].column + 1), CD_UNFIT,
                   narrow->strip_count * CD_STRIP))
            return true;
    return false;
}

static void store_variable(struct cd_work *work, const struct cd_narrow_routine *made,
                           const struct cd_assigned *variable)
{
    struct cd_narrow *narrow = work->narrow;
    const uint32_t *changed = cd_column(made, variable->column);
    const int8_t *codes = cd_column(made, variable->column + 1);
    int8_t *plane = cd_codes_of(work, variable->plane);
    size_t count = pick_strips(narrow->picks, changed, narrow->strip_count);
    bool logs = cd_logs_pieces(work, plane, work->layout->slots, count);
    for (size_t i = 0; i < count; i++) {
        size_t strip = narrow->picks[i];
        if (logs)
            cd_log_cells(work, plane + narrow->slots[strip], 1, changed[strip]);
        store_cells(plane + narrow->slots[strip], codes + strip * CD_STRIP, changed[strip]);
        if (include_cells(&narrow->ranges[variable->plane], codes + strip * CD_STRIP, changed[strip]))
            narrow->outgrown = true;
    }
}

static void note_unmatched(struct cd_work *work, const uint32_t *unmatched, uint32_t set)
{
    uint32_t least = UINT32_MAX;
    for (size_t i = 0; i < work->narrow->strip_count; i++)
        least = cd_least_cell(work, work->narrow->slots[i], unmatched[i], least);
    if (least != UINT32_MAX)
        cd_note(work, (struct cd_note){CD_NO_RULE, least, set});
}

/* Nothing is written until all the results are known to fit. */
static bool try_to_evaluate(struct cd_work *work, const struct cd_tile_zone *zone,
                            const struct cd_woken *woken, size_t count)
{
    struct cd_narrow *narrow = work->narrow;
    const struct cd_narrow_routine *made =
        cd_may_run_natively(work) ? cd_narrow_routine_for(work, zone->rules) : NULL;
    if (!made)
        return false;
    double lanes = (double)(int64_t)(list_strips(narrow, woken, count, zone->cells) * CD_OCTET / 2);
    if (!narrow->strip_count)
        return true;
    cd_narrow_run(work, made);
    if (gives_unfit(narrow, made))
        return false;
    /* As much as doubles would cost, so that a tile's load does not depend on the processor. */
    work->effort += lanes;
    narrow->credit += narrow->credit < MOST_CREDIT ? lanes : 0;
    if (made->routine.listing.may_match_none)
        note_unmatched(work, cd_column(made, CD_UNMATCHED_STRIPS), zone->rules);
    for (size_t i = 0; i < made->plan.assigned.count; i++) {
        const struct cd_assigned *assigned = &made->plan.assigned.items[i];
        if (assigned->plane < work->layout->visible_planes)
            cd_narrow_post(work, made, assigned);
        else
            store_variable(work, made, assigned);
    }
    return true;
}

bool cd_narrow_evaluate(struct cd_work *work, const struct cd_tile_zone *zone, const struct cd_woken *woken,
                        size_t count)
{
    if (try_to_evaluate(work, zone, woken, count))
        return true;
    cd_widen(work);
    return false;
}
