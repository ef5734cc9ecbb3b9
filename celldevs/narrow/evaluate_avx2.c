/* Evaluating a zone of a narrow tile. */
#include "narrow/packing.h"

enum { MOST_CREDIT = 100000000 };

static void list_octets(const struct cd_work *work, const struct cd_woken *woken, size_t count,
                        const uint64_t *zone)
{
    struct cd_octet_list *list = &work->narrow->list;
    work->lanes->list_octets(woken, count, zone, list);
    for (size_t i = 0; i < CD_OCTETS_A_TURN; i++) {
        list->slots[list->count + i] = list->slots[0];
        list->awake[list->count + i] = 0;
    }
    work->narrow->turns = (list->count + CD_OCTETS_A_TURN - 1) / CD_OCTETS_A_TURN;
}

static bool gives_unfit(const struct cd_narrow *narrow, const struct cd_narrow_routine *made)
{
    uint32_t unfit = 0;
    for (size_t i = 0; made->plan.may_be_unfit && i < made->plan.assigned.count; i++) {
        const uint32_t *changed = cd_column(made, made->plan.assigned.items[i].column);
        const int8_t *codes = cd_column(made, made->plan.assigned.items[i].column + 1);
        for (size_t turn = 0; turn < narrow->turns; turn++)
            unfit |= changed[turn] & lanes_with(codes + turn * CD_BYTE_LANES, CD_UNFIT);
    }
    return unfit;
}

static void store_variable(struct cd_work *work, const struct cd_narrow_routine *made,
                           const struct cd_assigned *variable)
{
    struct cd_narrow *narrow = work->narrow;
    uint32_t *slots = narrow->packed;
    int8_t *codes = narrow->packed_codes, *plane = cd_codes_of(work, variable->plane);
    size_t count = cd_pack_slots(narrow, cd_column(made, variable->column),
                                 cd_column(made, variable->column + 1), slots, codes);
    narrow->outgrown |= cd_include_codes(&narrow->ranges[variable->plane], codes, count);
    cd_narrow_log(work, variable->plane, slots, count);
    for (size_t i = 0; i < count; i++)
        plane[slots[i]] = codes[i];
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
    list_octets(work, woken, count, zone->cells);
    if (!narrow->turns)
        return true;
    cd_narrow_run(work, made);
    if (gives_unfit(narrow, made))
        return false;
    /* As much as doubles would cost, so that a tile's load does not depend on the processor. */
    double lanes = (double)(int64_t)(narrow->list.quads * CD_OCTET / 2);
    work->effort += lanes;
    narrow->credit += narrow->credit < MOST_CREDIT ? lanes : 0;
    if (made->routine.listing.may_match_none)
        cd_note_unmatched(work, &narrow->list, cd_column(made, CD_UNMATCHED_LANES), zone->rules);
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
