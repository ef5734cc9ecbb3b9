#include "space/draws.h"

#include <Random123/philox.h>
#include <stdlib.h>

static void draw_by_cell(const struct cd_work *work, uint32_t draw_number, const struct cd_octets *octets,
                         double *to)
{
    const struct cd_draw draw = cd_draw_in(work, draw_number);
    uint32_t lanes[2 * CD_LANES], slots[2 * CD_LANES] = {0};
    size_t count = 0;
    memset(to, 0, octets->count * CD_OCTET * sizeof *to);
    for (size_t first = 0; first < octets->count; first += 64 / CD_OCTET) {
        uint64_t chosen;
        memcpy(&chosen, octets->cells + first, sizeof chosen);
        CD_EACH_BIT (bit, chosen) {
            lanes[count] = (uint32_t)(first * CD_OCTET + bit);
            slots[count++] = octets->slots[first + bit / CD_OCTET] + (uint32_t)bit % CD_OCTET;
        }
        while (count >= (first + 64 / CD_OCTET < octets->count ? CD_LANES : 1)) {
            size_t batch = count < CD_LANES ? count : CD_LANES;
            double units[CD_LANES];
            count -= batch;
            cd_draw_units(&draw, slots + count, batch, units);
            for (size_t i = 0; i < batch; i++)
                to[lanes[count + i]] = units[i];
        }
    }
}

#ifdef __x86_64__
#include <immintrin.h>

#define WIDE __attribute__((target("avx512f,avx512dq,avx512vl,popcnt")))
typedef uint64_t wide __attribute__((vector_size(64)));

/* Each round of the generator waits for the last, so several draws go abreast. */
enum { ABREAST = 4 };

/* cd_stream_of() for eight cells: XXH3 of eight bytes. */
WIDE static inline wide streams_of(wide cells, uint32_t draw_number, uint64_t key)
{
    const uint64_t factor = CD_STREAM_FACTOR;
    wide x = cells << 32 ^ cd_stream_mask(&(struct cd_draw){.number = draw_number, .key = key});
    x = (x ^ (wide)_mm512_rol_epi64((__m512i)x, 49) ^ (wide)_mm512_rol_epi64((__m512i)x, 24)) * factor;
    x = (x ^ ((x >> 35) + 8)) * factor;
    return x ^ x >> 28;
}

WIDE static inline wide times_half(wide x, uint32_t half)
{
    return (wide)_mm512_mul_epu32((__m512i)x, _mm512_set1_epi64(half));
}

/* One round of Philox2x64 on a pair. */
WIDE static inline void philox_round(wide *x, wide *carried, uint64_t key)
{
    const uint64_t factor = 0xD2B74407B1CE6E93;
    wide top = *x >> 32, low = times_half(*x, (uint32_t)factor);
    wide middle = times_half(top, (uint32_t)factor) + (low >> 32);
    wide cross = times_half(*x, (uint32_t)(factor >> 32)) + (middle & UINT32_MAX);
    *x = (times_half(top, (uint32_t)(factor >> 32)) + (middle >> 32) + (cross >> 32)) ^ key ^ *carried;
    *carried = (wide)_mm512_mask_shuffle_epi32((__m512i)low, 0xAAAA, (__m512i)cross, _MM_PERM_CDAB);
}

/* Turns streams into their weft_random_at(stream, 0). That has seven rounds, of which the first multiplies by
 * the 0.  */
WIDE static inline __attribute__((always_inline)) void first_draws(wide *x, size_t count, uint64_t seed)
{
    wide carried[ABREAST] = {{0}};
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        x[i] ^= seed;
#pragma GCC unroll 6
    for (uint64_t round = 1; round < CD_PHILOX_ROUNDS; round++)
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++)
            philox_round(&x[i], &carried[i], seed + round * PHILOX_W64_0);
}

WIDE static inline __m256i cells_at(const uint32_t *cell_of, const uint32_t *slots)
{
    return _mm256_setr_epi32((int)cell_of[slots[0]], (int)cell_of[slots[1]], (int)cell_of[slots[2]],
                             (int)cell_of[slots[3]], (int)cell_of[slots[4]], (int)cell_of[slots[5]],
                             (int)cell_of[slots[6]], (int)cell_of[slots[7]]);
}

/* For `count` octets; or if they are `scattered`, for eight times as many single slots. */
WIDE static inline __attribute__((always_inline)) void
draw_abreast(const struct cd_draw *draw, const uint32_t *slots, bool scattered, size_t count, double *to)
{
    wide x[ABREAST];
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        __m256i in_tile = scattered ? cells_at(draw->cell_of, slots + i * CD_OCTET)
                                    : _mm256_loadu_si256((const __m256i *)(draw->cell_of + slots[i]));
        x[i] = streams_of((wide)_mm512_cvtepu32_epi64(in_tile) + draw->first_cell, draw->number, draw->key);
    }
    first_draws(x, count, draw->seed);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        _mm512_storeu_pd(to + i * CD_OCTET, (_mm512_cvtepi64_pd((__m512i)(x[i] >> 12)) + 0.5) * 0x1p-52);
}

WIDE static void draw_by_vector(const struct cd_work *work, uint32_t draw_number, const uint32_t *slots,
                                size_t count, double *to)
{
    const struct cd_draw draw = cd_draw_in(work, draw_number);
    size_t at = 0;
    for (; at + ABREAST <= count; at += ABREAST)
        draw_abreast(&draw, slots + at, false, ABREAST, to + at * CD_OCTET);
    for (; at < count; at++)
        draw_abreast(&draw, slots + at, false, 1, to + at * CD_OCTET);
}

WIDE static void draw_scattered(const struct cd_draw draw, const uint32_t *slots, size_t count, double *to)
{
    size_t at = 0;
    for (; at + (size_t)ABREAST * CD_OCTET <= count; at += (size_t)ABREAST * CD_OCTET)
        draw_abreast(&draw, slots + at, true, ABREAST, to + at);
    for (; at < count; at += CD_OCTET)
        draw_abreast(&draw, slots + at, true, 1, to + at);
}

WIDE static uint64_t first_by_vector(uint32_t cell, uint32_t draw_number, uint64_t key, uint64_t seed)
{
    wide drawn = streams_of((wide){cell}, draw_number, key);
    first_draws(&drawn, 1, seed);
    return drawn[0];
}
#endif

static const uint32_t trial_place[] = {1, 2};

static uint64_t trial_draw(struct cd_work *work)
{
    const weft_sim *sim = work->space->model->context.sim;
    work->seed = strtoull(weft_get(sim, "seed"), NULL, 10);
    return weft_random_at(sim, cd_hash(trial_place, 2 * sizeof *trial_place, work->name_key), 0);
}

static bool units_agree(struct cd_work *work)
{
    double right = cd_unit_of(trial_draw(work)), units[CD_UNITS_AT_ONCE];
    const uint32_t slots[CD_UNITS_AT_ONCE] = {0};
    cd_draw_units(&(struct cd_draw){trial_place, 0, trial_place[1], work->name_key, work->seed}, slots,
                  CD_UNITS_AT_ONCE, units);
    return units[0] == right && units[CD_UNITS_AT_ONCE - 1] == right;
}

enum cd_drawing cd_drawing_of(struct cd_work *work)
{
#ifdef __x86_64__
    if (work->lanes == &cd_lanes_avx512) {
        uint64_t right = trial_draw(work);
        return first_by_vector(trial_place[0], trial_place[1], work->name_key, work->seed) == right
                   ? CD_BY_VECTOR
                   : CD_BY_CALL;
    }
#endif
    return units_agree(work) ? CD_BY_CELL : CD_BY_CALL;
}

void cd_draw_octets(const struct cd_work *work, uint32_t draw_number, const struct cd_octets *octets,
                    double *to)
{
#ifdef __x86_64__
    if (work->lanes == &cd_lanes_avx512) {
        draw_by_vector(work, draw_number, octets->slots, octets->count, to);
        return;
    }
#endif
    draw_by_cell(work, draw_number, octets, to);
}

void cd_draw_slots(const struct cd_work *work, uint32_t draw_number, const uint32_t *slots, size_t count,
                   double *to)
{
    const struct cd_draw draw = cd_draw_in(work, draw_number);
#ifdef __x86_64__
    if (work->lanes == &cd_lanes_avx512) {
        draw_scattered(draw, slots, count, to);
        return;
    }
#endif
    cd_draw_units(&draw, slots, count, to);
}
