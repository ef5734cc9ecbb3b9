/* What native code calls: functions, and draws. */
#include <stdlib.h>

#include "native/machine.h"
#include "space/tile.h"

/* Several rules may call for the same cells, and each cell's result is computed only for the first. */
static inline uint32_t still_wanted(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    struct cd_work *work = call->context;
    uint32_t done = call->batch == work->batch.id && call->slot == slot ? call->done : 0;
    call->batch = work->batch.id;
    call->slot = slot;
    call->done = done | lanes;
    work->effort += (double)(CD_CALL_EFFORT * cd_count_bits(lanes & ~done));
    return lanes & ~done;
}

static void call_function(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    CD_EACH_BIT (lane, still_wanted(call, slot, lanes))
        call->result[lane] = cd_apply(call->node->function, NULL, call->a[lane], call->b[lane]);
}

static void draw(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    const struct cd_work *work = call->context;
    CD_EACH_BIT (lane, still_wanted(call, slot, lanes)) {
        struct cd_dice dice = {work->space->model->context.sim,
                               cd_stream_of(work, slot + lane, call->node->first)};
        call->result[lane] = cd_apply(call->node->function, &dice, call->a[lane], call->b[lane]);
    }
}

static void draw_unit(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    const struct cd_work *work = call->context;
    const weft_sim *sim = work->space->model->context.sim;
    CD_EACH_BIT (lane, still_wanted(call, slot, lanes))
        call->result[lane] =
            cd_unit_of(weft_random_at(sim, cd_stream_of(work, slot + lane, call->node->first), 0));
}

#ifdef __x86_64__
#include <immintrin.h>

#define WIDE __attribute__((target("avx512f,avx512dq,avx512vl,popcnt")))
enum { ABREAST = 4 };
typedef uint64_t wide __attribute__((vector_size(64)));

/* cd_stream_of() for eight cells: XXH3 of eight bytes. */
WIDE static inline wide streams_of(wide cells, uint32_t draw_number, uint64_t key)
{
    const uint64_t secret = 0xC73AB174C5ECD5A2, factor = 0x9FB21C651E98DF25;
    wide x =
        (cells << 32 | draw_number) ^ (secret - (key ^ (uint64_t)__builtin_bswap32((uint32_t)key) << 32));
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
 * the 0. Each round waits for the last, so several vectors go abreast. */
WIDE static inline __attribute__((always_inline)) void first_draws(wide *x, size_t count, uint64_t seed)
{
    const uint64_t key_step = 0x9E3779B97F4A7C15;
    wide carried[ABREAST] = {{0}};
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        x[i] ^= seed;
#pragma GCC unroll 6
    for (uint64_t round = 1; round < 7; round++)
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++)
            philox_round(&x[i], &carried[i], seed + round * key_step);
}

WIDE static inline __attribute__((always_inline)) void draw_abreast(const struct cd_work *work,
                                                                    uint32_t draw_number,
                                                                    const uint32_t *slots, size_t count,
                                                                    double *to)
{
    wide x[ABREAST];
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        __m256i in_tile = _mm256_loadu_si256((const __m256i *)(work->layout->cell_of + slots[i]));
        x[i] =
            streams_of((wide)_mm512_cvtepu32_epi64(in_tile) + work->tile->first_cell, draw_number, work->key);
    }
    first_draws(x, count, work->seed);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        _mm512_store_pd(to + i * CD_OCTET, (_mm512_cvtepi64_pd((__m512i)(x[i] >> 12)) + 0.5) * 0x1p-52);
}

WIDE static void draw_octets(const struct cd_work *work, uint32_t draw_number, const uint32_t *slots,
                             size_t count, double *to)
{
    size_t at = 0;
    for (; at + ABREAST <= count; at += ABREAST)
        draw_abreast(work, draw_number, slots + at, ABREAST, to + at * CD_OCTET);
    for (; at < count; at++)
        draw_abreast(work, draw_number, slots + at, 1, to + at * CD_OCTET);
}

WIDE static void draw_units(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    (void)lanes;
    call->count++;
    draw_abreast(call->context, call->node->first, &slot, 1, call->result);
}

/* The kernel defines the draws, so the copy of its generator here is used only if it agrees. */
WIDE static bool agrees_with_kernel(struct cd_work *work)
{
    const weft_sim *sim = work->space->model->context.sim;
    const uint32_t place[] = {1, 2};
    work->seed = strtoull(weft_get(sim, "seed"), NULL, 10);
    wide drawn = streams_of((wide){place[0]}, place[1], work->name_key);
    first_draws(&drawn, 1, work->seed);
    return drawn[0] == weft_random_at(sim, cd_hash(place, sizeof place, work->name_key), 0);
}
#endif

cd_draw_octets_fn *cd_octet_drawer(struct cd_work *work)
{
#ifdef __x86_64__
    if (work->lanes == &cd_lanes_avx512 && agrees_with_kernel(work))
        return draw_octets;
#endif
    (void)work;
    return NULL;
}

void cd_bind_call(struct cd_work *work, struct cd_call *call)
{
    const struct cd_function *function = call->node->function;
    call->context = work;
    call->function = function->is_flat ? draw_unit : function->draw ? draw : call_function;
#ifdef __x86_64__
    if (function->is_flat && cd_octet_drawer(work))
        call->function = draw_units;
#endif
}
