#include "space/backlog.h"

enum { FEWEST_OCTETS = 2 * CD_STRIP_OCTETS };

/* With several planes it is slower. Where a cell reads far ahead, most of the parcel is needed at once. */
bool cd_suits_backlog(const struct cd_space *space)
{
    const struct cd_layout *layout = space->layout;
    return layout->visible_planes == 1 && !space->inertial &&
           layout->slots >= (size_t)FEWEST_OCTETS * CD_OCTET && layout->forward_reach <= layout->slots / 8;
}

static void mark_changes(struct cd_work *work, struct cd_octets octets)
{
    enum { AT_ONCE = 16 };
    typedef uint8_t masks __attribute__((vector_size(AT_ONCE), aligned(1), may_alias));
    uint8_t *changed = (uint8_t *)work->changed.bits;
    for (size_t i = 0; i < octets.count;) {
        size_t first = octets.slots[i] / CD_OCTET;
        if (i + AT_ONCE <= octets.count && octets.slots[i + AT_ONCE - 1] / CD_OCTET == first + AT_ONCE - 1) {
            *(masks *)(changed + first) |= *(const masks *)(octets.cells + i);
            i += AT_ONCE;
        } else {
            changed[first] |= octets.cells[i++];
        }
    }
}

bool cd_backlog_begin(struct cd_work *work, const struct cd_octet_parcel *parcel)
{
    if (parcel->count < FEWEST_OCTETS || !parcel->groups || !cd_suits_backlog(work->space))
        return false;
    work->backlog = cd_octets_in(work, parcel, 0);
    mark_changes(work, work->backlog);
    return true;
}

static size_t octets_before(const struct cd_octets *octets, size_t low, size_t slot)
{
    return cd_find_octet(&(struct cd_octet_parcel){.count = octets->count, .slots = octets->slots}, low,
                         (uint32_t)slot);
}

void cd_backlog_advance(struct cd_work *work, size_t slot)
{
    struct cd_octets strip = work->backlog;
    size_t last_read = slot + CD_OCTET - 1 + work->layout->forward_reach;
    size_t count = strip.count = octets_before(&strip, 0, (last_read / CD_OCTET + 1) * CD_OCTET);
    cd_deliver(work, &strip, 0, NULL);
    work->backlog = (struct cd_octets){work->backlog.count - count, strip.slots + count, strip.cells + count,
                                       strip.values + count * CD_OCTET};
}

void cd_backlog_store(struct cd_work *work, const struct cd_target *mirror)
{
    const struct cd_octets held = work->backlog;
    size_t at = 0;
    for (const uint32_t *octet = mirror->octets; (at = octets_before(&held, at, *octet)) < held.count;
         octet++) {
        uint8_t copied = held.slots[at] == *octet ? cd_octet_of(mirror->cells, *octet) : 0;
        CD_EACH_BIT (lane, held.cells[at] & copied)
            work->planes[*octet + lane] = held.values[at * CD_OCTET + lane];
    }
}
