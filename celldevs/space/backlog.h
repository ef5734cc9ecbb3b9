/* Delivering a large parcel waits on memory, and evaluating does not. So its values are held back, and go
 * into the plane a strip ahead of the rules, which meanwhile prefetch the next strip.
 *
 * The parcel is logged, published and marked as changed at once. Only the plane and the digest lag, and only
 * within one call: whatever else reads or writes the tile's own cells clears the backlog first. */
#ifndef CD_BACKLOG_H
#define CD_BACKLOG_H

#include "space/tile.h"

enum { CD_STRIP_OCTETS = 512 };

/* Whether the space's tiles may ever have one. */
bool cd_suits_backlog(const struct cd_space *space);

/* False, having done nothing, if the parcel is better delivered at once. */
bool cd_backlog_begin(struct cd_work *work, const struct cd_octet_parcel *parcel);

/* Delivers all that is read by the eight cells from `slot`, and by those before them. */
void cd_backlog_advance(struct cd_work *work, size_t slot);

/* Stores the values that a mirror copies, ahead of their turn. */
void cd_backlog_store(struct cd_work *work, const struct cd_target *mirror);

static inline bool cd_has_backlog(const struct cd_work *work)
{
    return work->backlog.count;
}

static inline void cd_backlog_clear(struct cd_work *work)
{
    if (cd_has_backlog(work))
        cd_backlog_advance(work, work->layout->slots);
}

#endif
