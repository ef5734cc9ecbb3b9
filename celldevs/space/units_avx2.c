/* The first unit of many cells' streams: cd_unit_of(weft_random_at(cd_stream_of(cell), 0)). */
#include "space/units.h"

#define XXH_INLINE_ALL
#include <Random123/philox.h>
#include <xxhash.h>

#include "rules/vector.h"

/* Each round of the generator waits for the last, so several draws go abreast. */
enum { SCALARS = 4 };

static inline philox2x64_ctr_t scalar_round(philox2x64_ctr_t pair, uint64_t key)
{
    return philox2x64_R(1, pair, (philox2x64_key_t){{key}});
}

#ifdef __AVX2__
/* Vectors have no long multiplication, and are about as fast as the scalar unit. So both work at once. */
enum { VECTORS = (CD_UNITS_AT_ONCE - SCALARS) / WIDTH };

static inline words times_half(words x, uint64_t half)
{
    return multiply_low_halves(x, (words){0} + half);
}

static inline words times_stream_factor(words x)
{
    const uint64_t factor = CD_STREAM_FACTOR;
    words crossed = (words)_mm256_mullo_epi32((__m256i)x, (__m256i)swap_halves((words){0} + factor));
    return times_half(x, factor) + ((crossed + (crossed << 32)) & ~(uint64_t)UINT32_MAX);
}

static inline words streams_of(words cells, const struct cd_draw *draw)
{
    words x = cells << 32 ^ cd_stream_mask(draw);
    x = times_stream_factor(x ^ (x << 49 | x >> 15) ^ (x << 24 | x >> 40));
    x = times_stream_factor(x ^ ((x >> 35) + 8));
    return x ^ x >> 28;
}

static inline void vector_round(words *x, words *carried, uint64_t key)
{
    const uint64_t factor = PHILOX_M2x64_0;
    words top = swap_halves(*x), low = times_half(*x, factor), middle = times_half(top, factor) + (low >> 32);
    words cross = times_half(*x, factor >> 32) + (middle & UINT32_MAX);
    *x = (times_half(top, factor >> 32) + (middle >> 32) + (cross >> 32)) ^ key ^ *carried;
    *carried = (words)_mm256_blend_epi32((__m256i)low, (__m256i)(cross << 32), 0xAA);
}

/* From the state after the first round, which multiplies by 0. */
static inline void later_rounds(words *states, uint64_t seed)
{
    words x[VECTORS], carried[VECTORS] = {{0}};
    philox2x64_ctr_t pairs[SCALARS];
    uint64_t *scalars = (uint64_t *)(states + VECTORS);
#pragma GCC unroll 4
    for (size_t i = 0; i < VECTORS; i++)
        x[i] = states[i];
#pragma GCC unroll 4
    for (size_t i = 0; i < SCALARS; i++)
        pairs[i] = (philox2x64_ctr_t){{scalars[i], 0}};
#pragma GCC unroll 6
    for (uint64_t round = 1; round < CD_PHILOX_ROUNDS; round++) {
#pragma GCC unroll 4
        for (size_t i = 0; i < VECTORS; i++)
            vector_round(&x[i], &carried[i], seed + round * PHILOX_W64_0);
#pragma GCC unroll 4
        for (size_t i = 0; i < SCALARS; i++)
            pairs[i] = scalar_round(pairs[i], seed + round * PHILOX_W64_0);
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < VECTORS; i++)
        states[i] = x[i];
#pragma GCC unroll 4
    for (size_t i = 0; i < SCALARS; i++)
        scalars[i] = pairs[i].v[0];
}

void cd_draw_units(const struct cd_draw *given, const uint32_t *slots, size_t count, double *to)
{
    const struct cd_draw draw = *given;
    count += -count % CD_UNITS_AT_ONCE;
    uint64_t states[CD_LANES];
    for (size_t i = 0; i < count; i += WIDTH)
        *(words *)(states + i) =
            streams_of(gather_narrow(draw.cell_of, slots + i) + draw.first_cell, &draw) ^ draw.seed;
    for (size_t i = 0; i < count; i += CD_UNITS_AT_ONCE)
        later_rounds((words *)(states + i), draw.seed);
    /* The bits as the fraction of a number from 1 to 2. The subtraction is exact. */
    for (size_t i = 0; i < count; i += WIDTH)
        AT(to, i) = (vector)(*(words *)(states + i) >> 12 | cd_bits_of(1)) - (1 - 0x1p-53);
}
#else
void cd_draw_units(const struct cd_draw *draw, const uint32_t *slots, size_t count, double *to)
{
    for (size_t first = 0; first < count; first += SCALARS) {
        philox2x64_ctr_t pairs[SCALARS];
#pragma GCC unroll 4
        for (size_t i = 0; i < SCALARS; i++) {
            const uint32_t place[] = {draw->first_cell + draw->cell_of[slots[first + i]], draw->number};
            pairs[i] = (philox2x64_ctr_t){{0, XXH3_64bits_withSeed(place, sizeof place, draw->key)}};
        }
#pragma GCC unroll 7
        for (uint64_t round = 0; round < CD_PHILOX_ROUNDS; round++)
#pragma GCC unroll 4
            for (size_t i = 0; i < SCALARS; i++)
                pairs[i] = scalar_round(pairs[i], draw->seed + round * PHILOX_W64_0);
#pragma GCC unroll 4
        for (size_t i = 0; i < SCALARS; i++)
            to[first + i] = cd_unit_of(pairs[i].v[0]);
    }
}
#endif
