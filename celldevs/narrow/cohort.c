#include "narrow/cohort.h"

#include <math.h>

#include "space/outcome.h"

/* Finding a cohort's members takes a pass over the tile, so after that none is formed for so many delays. */
enum { DELAYS_OF_REST = 64 };

/* Of the octet that starts at `slot`. Most have none. */
static uint64_t members_at(const struct cd_layout *layout, const struct cd_tile *tile, const int8_t *codes,
                           size_t slot)
{
    const int8_t *values = codes + slot, *last = values + layout->last_plane * layout->slots;
    uint64_t members = 0;
    if (!memcmp(values, last, CD_OCTET))
        return 0;
    CD_EACH_BIT (lane, cd_octet_of(tile->interior, slot))
        members |= (uint64_t)(values[lane] != last[lane]) << lane;
    return members;
}

void cd_cohort_spell_out(const struct cd_layout *layout, const struct cd_tile *tile, const int8_t *codes,
                         double due, double *times)
{
    for (size_t octet = 0; due > 0 && octet < tile->octet_count; octet++)
        CD_EACH_BIT (lane, members_at(layout, tile, codes, tile->octets[octet]))
            times[tile->octets[octet] + lane] = due;
}

bool cd_cohort_form(struct cd_work *work, double due, size_t count)
{
    struct cd_tile_state *state = work->state;
    if (state->cohort_due > work->now || state->quiet_from > work->now || due >= CD_END_OF_TIME)
        return false;
    const uint32_t *slots = work->narrow->packed;
    const int8_t *codes = work->narrow->packed_codes;
    int8_t *last = cd_codes_of(work, work->layout->last_plane);
    cd_narrow_log(work, work->layout->last_plane, slots, count);
    cd_will_write(work, &state->cohort_due, 1);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        last[slots[i]] = codes[i];
    state->cohort_due = due;
    return true;
}

static void enter_members(const struct cd_work *work)
{
    const struct cd_tile *tile = work->tile;
    double *times = cd_due_times_of(work->layout, work->codes);
    uint32_t *members = work->narrow->indices;
    size_t count = 0;
    for (const uint32_t *slot = tile->octets; slot < tile->octets + tile->octet_count; slot++)
        CD_EACH_BIT (lane, members_at(work->layout, tile, work->codes, *slot))
            members[count++] = *slot + (uint32_t)lane;
    weft_will_write_items(work->self, times, members, sizeof *members, count);
    for (size_t i = 0; i < count; i++)
        times[members[i]] = work->state->cohort_due;
}

void cd_cohort_disband(struct cd_work *work, double due)
{
    struct cd_tile_state *state = work->state;
    double left = state->cohort_due - work->now;
    if (left > 0) {
        enter_members(work);
        due = fmax(due, state->cohort_due + DELAYS_OF_REST * left);
    }
    if (state->cohort_due == 0 && due <= state->quiet_from)
        return;
    cd_will_write(work, &state->cohort_due, 2); /* and `quiet_from` */
    state->cohort_due = 0;
    state->quiet_from = fmax(state->quiet_from, due);
}
