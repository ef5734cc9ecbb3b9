/* The digest of outputs, a vector at a time. */
#ifndef CD_DIGEST_H
#define CD_DIGEST_H

#include "rules/lanes.h"
#include "rules/vector.h"

static inline words keys_of(words cells, uint64_t key)
{
    return multiply_low_halves(cells, (words){0} + CD_CELL_FACTOR) + key;
}

/* cd_digest_term() for each lane. */
static inline words digest_terms(vector values, words keys)
{
    words x = (words)values ^ keys, swapped = swap_halves(x);
    x = (multiply_low_halves(x, swapped) + swapped) ^ CD_ROUND_KEY;
    swapped = swap_halves(x);
    return multiply_low_halves(x, swapped) + swapped;
}

static inline uint64_t total_of(words terms)
{
    uint64_t total = 0;
    for (size_t lane = 0; lane < WIDTH; lane++)
        total += terms[lane];
    return total;
}

#endif
