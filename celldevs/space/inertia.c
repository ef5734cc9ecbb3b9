/* Inertial delay: a cell's new result takes the place of the one that it has pending. */
#include "rules/vector.h"
#include "space/outcome.h"

static inline bool must_revoke(const struct cd_work *work, double pending, double due)
{
    return pending > work->now && pending < CD_END_OF_TIME && pending != due;
}

void cd_supersede(struct cd_work *work, double due, struct cd_entries entries)
{
    const struct cd_layout *layout = work->layout;
    const size_t planes = layout->entry_planes, slots = layout->slots;
    double *last = cd_plane(work, layout->last_plane), *pending = cd_plane(work, layout->due_plane);
    for (const struct cd_entry *entry = entries.first; entries.count--; entry += 1 + planes) {
        size_t slot = entry->slot;
        for (size_t i = 0; work->logging && i <= planes; i++) /* the times follow the last results */
            cd_log_slots(work, layout->last_plane + i, slot, 1);
        if (must_revoke(work, pending[slot], due))
            cd_post_revocation(work, pending[slot], slot);
        pending[slot] = due;
        last[slot] = *(const double *)(entry + 1);
        for (size_t i = 1; i < planes; i++)
            last[i * slots + slot] = ((const double *)(entry + 1))[i];
    }
}

void cd_supersede_octets(struct cd_work *work, double due, const struct cd_octets *octets)
{
    const struct cd_layout *layout = work->layout;
    for (size_t i = 0; i <= layout->entry_planes; i++)
        cd_will_write_octets(work, layout->last_plane + i, octets->slots, octets->count);
    for (size_t octet = 0; octet < octets->count; octet++) {
        size_t slot = octets->slots[octet];
        uint64_t cells = octets->cells[octet], waiting = 0;
        double *pending = cd_plane(work, layout->due_plane) + slot;
        for (size_t lane = 0; lane < CD_OCTET; lane += WIDTH)
            waiting |= bits_of((words)(AT(pending, lane) > work->now)) << lane;
        CD_EACH_BIT (lane, waiting & cells)
            if (must_revoke(work, pending[lane], due))
                cd_post_revocation(work, pending[lane], slot + lane);
        for (size_t lane = 0; lane < CD_OCTET; lane += WIDTH)
            AT(pending, lane) = choose(mask_of(cells >> lane), splat(due), AT(pending, lane));
        for (size_t i = 0; i < layout->entry_planes; i++) {
            double *last = cd_plane(work, layout->last_plane + i) + slot;
            work->lanes->select(last, cells, octets->values + (i * octets->count + octet) * CD_OCTET, last,
                                CD_OCTET);
        }
    }
}
