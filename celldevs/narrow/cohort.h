/* Pending outputs that need no due time each.
 *
 * Under inertial delay a cell's due time is kept so that its output can be revoked. But in most models a tile
 * has nothing pending when it evaluates, and gives all its results one delay. They are then its *cohort*: the
 * tile keeps their one time, and its members are the cells whose last result differs from their value. That
 * spares each change a cache miss, and most of its undo note.
 *
 * Invariant: while `cohort_due` is not 0, no other output is pending. Nor is any time in the due plane later
 * than `quiet_from`. */
#ifndef CD_NARROW_COHORT_H
#define CD_NARROW_COHORT_H

#include "narrow/shared.h"

/* Makes the packed outputs the tile's cohort, unless others are pending. They must be all the call's. */
bool cd_cohort_form(struct cd_work *work, double due, size_t count);

/* Before outputs for `due` go in the due plane: puts the cohort there too, if it is still pending. */
void cd_cohort_disband(struct cd_work *work, double due);

/* Enters the cohort of a tile with these `codes` in a copy of its due plane. */
void cd_cohort_spell_out(const struct cd_layout *layout, const struct cd_tile *tile, const int8_t *codes,
                         double due, double *times);

#endif
