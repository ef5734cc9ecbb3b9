/* Code for parcels in which nearly every cell changes. Its test of a change is sure of most lanes, which
 * saves a third of the work, and the rest are settled afterwards. Rules that ask for a cell's layer get code
 * for each. */
#ifndef CD_HASTY_H
#define CD_HASTY_H

#include "space/routines.h"

/* The octets of a parcel from `first` up to `end`, and the code for them. */
struct cd_stretch {
    const struct cd_routine *routine;
    size_t first, end;
};

/* Makes the code if that is not done yet. False if there can be none. */
bool cd_hasty_prepare(struct cd_work *work, struct cd_native *native);
struct cd_stretch cd_hasty_stretch(const struct cd_work *work, const struct cd_native *native,
                                   const struct cd_octet_parcel *parcel, size_t first);

/* Leaves the parcel's masks with exactly the awake cells that changed, and their values canonical. */
void cd_hasty_settle(struct cd_work *work, const struct cd_octet_parcel *parcel, const uint8_t *awake);

#endif
