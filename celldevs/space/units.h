/* A copy of the kernel's generator, for many cells at once. It is for processors that have native code. */
#ifndef CD_UNITS_H
#define CD_UNITS_H

#include "rules/lanes.h"

enum { CD_PHILOX_ROUNDS = 7, CD_UNITS_AT_ONCE = 16 };

/* One draw in the rules, for a tile in one cycle. */
struct cd_draw {
    const uint32_t *cell_of;
    uint32_t first_cell, number;
    uint64_t key, seed;
};

/* For up to CD_LANES slots. Both arrays are used up to a multiple of CD_UNITS_AT_ONCE. */
void cd_draw_units(const struct cd_draw *draw, const uint32_t *slots, size_t count, double *to);

/* A stream is XXH3 of eight bytes. That starts with the cell in the upper half, and these bits flipped. */
static inline uint64_t cd_stream_mask(const struct cd_draw *draw)
{
    const uint64_t secret = 0xC73AB174C5ECD5A2;
    return draw->number ^ (secret - (draw->key ^ (uint64_t)__builtin_bswap32((uint32_t)draw->key) << 32));
}

#define CD_STREAM_FACTOR 0x9FB21C651E98DF25U

#endif
