/* Widening a listing to several quads, whose steps the processor can then overlap. */
#include "native/listing.h"

bool cd_interleave(const struct cd_listing *listing, size_t quads, struct cd_listing *wide)
{
    if (listing->count * quads > CD_MOST_STEPS)
        return false;
    *wide = *listing;
    wide->count = listing->count * quads;
    wide->result = (uint16_t)(listing->result * quads);
    wide->same = (uint16_t)(listing->same * quads);
    for (size_t index = 1; index < wide->count; index++) {
        struct cd_step step = listing->steps[index / quads];
        size_t quad = index % quads;
        for (size_t i = 0; i < 3; i++)
            step.operands[i] = cd_step_for(wide, (uint16_t)(step.operands[i] * quads), quad);
        if (step.instruction == CD_I_LOAD &&
            __builtin_add_overflow(step.detail, quad * CD_QUAD * sizeof(double), &step.detail))
            return false;
        wide->steps[index] = step;
    }
    return true;
}
