/* Steps whose results are known beforehand, as many are in code for one layer. */
#ifndef CD_FOLDING_H
#define CD_FOLDING_H

#include "native/listing.h"

/* The masks that stand for true and false. */
struct cd_truths {
    uint32_t all, none;
};

/* An earlier step that gives the same in the awake lanes, or 0. */
uint32_t cd_fold_to_step(const struct cd_listing *listing, struct cd_truths truths,
                         const struct cd_step *step);

/* Whether the step gives a constant, and then its bits. */
bool cd_fold_to_constant(const struct cd_listing *listing, const struct cd_step *step, uint64_t *bits);

#endif
