/* Inertial delay for a space with one plane, a quad at a time. outcome.c has the general form. */
#include "rules/vector.h"
#include "space/outcome.h"

static inline void supersede_quad(struct cd_work *work, double due, size_t slot, uint64_t cells,
                                  const double *values, double *last, double *pending)
{
    uint64_t revoked = 0;
    for (size_t i = 0; i < CD_QUAD; i += WIDTH) {
        vector before = AT(pending, i);
        revoked |=
            bits_of((words)(before > work->now) & (words)(before < CD_END_OF_TIME) & (words)(before != due))
            << i;
    }
    CD_EACH_BIT (lane, revoked & cells)
        cd_post_revocation(work, pending[lane], slot + lane);
    for (size_t i = 0; i < CD_QUAD; i += WIDTH) {
        words chosen = mask_of(cells >> i);
        AT(last, i) = choose(chosen, AT(values, i), AT(last, i));
        AT(pending, i) = choose(chosen, splat(due), AT(pending, i));
    }
}

void cd_supersede(struct cd_work *work, double due, size_t slot, size_t count, uint64_t cells,
                  const double *values)
{
    double *last = cd_plane(work, work->layout->last_plane) + slot,
           *pending = cd_plane(work, work->layout->due_plane) + slot;
    cd_will_write(work, last, count);
    cd_will_write(work, pending, count);
    for (size_t at = 0; at < count; at += CD_QUAD)
        supersede_quad(work, due, slot + at, cells >> at & 15, values + at, last + at, pending + at);
}
