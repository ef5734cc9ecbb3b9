#include "space/backlog.h"

enum { FEWEST_OCTETS = 2 * CD_STRIP_OCTETS };

/* With several planes it is slower. Where a cell reads far ahead, most of the parcel is needed at once. */
bool cd_suits_backlog(const struct cd_space *space)
{
    const struct cd_layout *layout = space->layout;
    return layout->visible_planes == 1 && !space->inertial &&
           layout->slots >= (size_t)FEWEST_OCTETS * CD_OCTET && layout->forward_reach <= layout->slots / 8;
}

bool cd_backlog_begin(struct cd_work *work, const struct cd_octet_parcel *parcel)
{
    if (parcel->count < FEWEST_OCTETS || !parcel->groups || !cd_suits_backlog(work->space))
        return false;
    work->backlog = cd_octets_in(work, parcel, 0);
    return true;
}

void cd_backlog_advance(struct cd_work *work, size_t slot)
{
    struct cd_octets strip = work->backlog;
    size_t last_read = slot + CD_OCTET - 1 + work->layout->forward_reach;
    uint32_t first_unread = (uint32_t)((last_read / CD_OCTET + 1) * CD_OCTET);
    size_t count = strip.count = cd_find_octet(strip.slots, strip.count, 0, first_unread);
    cd_deliver(work, &strip, 0);
    work->backlog = (struct cd_octets){work->backlog.count - count, strip.slots + count, strip.cells + count,
                                       strip.values + count * CD_OCTET};
}

void cd_backlog_store(struct cd_work *work, const struct cd_target *mirror)
{
    const struct cd_octets held = work->backlog;
    size_t at = 0;
    for (const uint32_t *octet = mirror->octets;
         (at = cd_find_octet(held.slots, held.count, at, *octet)) < held.count; octet++) {
        uint8_t copied = held.slots[at] == *octet ? cd_octet_of(mirror->cells, *octet) : 0;
        CD_EACH_BIT (lane, held.cells[at] & copied)
            work->planes[*octet + lane] = held.values[at * CD_OCTET + lane];
    }
}
