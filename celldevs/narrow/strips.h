/* Vector operations on a strip. Only a processor with AVX2 has narrow tiles; the plain forms say what each
 * operation does, and let the rest compile anywhere. */
#ifndef CD_STRIPS_H
#define CD_STRIPS_H

#include "narrow/shared.h"
#include "rules/vector.h"

/* For each set of eight bits, a byte for each that is set: its place. */
extern const uint64_t cd_places_of[256];

#ifdef __AVX2__
static inline __m256i load_strip(const void *codes)
{
    return _mm256_loadu_si256(codes);
}

static inline void store_cells(int8_t *to, const int8_t *from, uint32_t cells)
{
    const int64_t ones = 0x0101010101010101;
    __m256i bit = _mm256_set1_epi64x((int64_t)0x8040201008040201);
    __m256i bytes =
        _mm256_shuffle_epi8(_mm256_set1_epi32((int)cells), _mm256_setr_epi64x(0, ones, 2 * ones, 3 * ones));
    _mm256_storeu_si256((__m256i *)to, _mm256_blendv_epi8(load_strip(to), load_strip(from),
                                                          _mm256_cmpeq_epi8(bytes & bit, bit)));
}

static inline uint32_t lanes_outside(const int8_t *codes, int low, int high)
{
    __m256i strip = load_strip(codes);
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpgt_epi8(strip, _mm256_set1_epi8((char)high)) |
                                          _mm256_cmpgt_epi8(_mm256_set1_epi8((char)low), strip));
}

static inline __m128i places_in(uint32_t cells, size_t first)
{
    return _mm_loadl_epi64((const __m128i *)&cd_places_of[(uint8_t)(cells >> first)]);
}

static inline void pack_codes(int8_t *to, const int8_t *codes, uint32_t cells)
{
#pragma GCC unroll 4
    for (size_t first = 0; first < CD_STRIP; first += CD_OCTET) {
        __m128i octet = _mm_loadl_epi64((const __m128i *)(codes + first));
        _mm_storel_epi64((__m128i *)to, _mm_shuffle_epi8(octet, places_in(cells, first)));
        to += __builtin_popcount((uint8_t)(cells >> first));
    }
}

static inline void pack_slots(uint32_t *to, uint32_t slot, uint32_t cells)
{
    __m256i base = _mm256_set1_epi32((int)slot);
#pragma GCC unroll 4
    for (size_t first = 0; first < CD_STRIP; first += CD_OCTET) {
        _mm256_storeu_si256((__m256i *)to,
                            _mm256_add_epi32(base, _mm256_cvtepu8_epi32(places_in(cells, first))));
        base = _mm256_add_epi32(base, _mm256_set1_epi32(CD_OCTET));
        to += __builtin_popcount((uint8_t)(cells >> first));
    }
}

static inline uint32_t deposit(uint32_t bits, uint32_t cells)
{
    return _pdep_u32(bits, cells);
}

static inline vector values_of(const int8_t *codes)
{
    vector values = (vector)_mm256_cvtepi32_pd(_mm_cvtepi8_epi32(_mm_loadu_si32(codes)));
    return choose((words)(values == CD_UNDEFINED_CODE), splat(__builtin_nan("")), values);
}
#else
/* It may write the other lanes too, with what they hold. */
static inline void store_cells(int8_t *to, const int8_t *from, uint32_t cells)
{
    CD_EACH_BIT (lane, cells)
        to[lane] = from[lane];
}

static inline uint32_t lanes_outside(const int8_t *codes, int low, int high)
{
    uint32_t lanes = 0;
    for (size_t lane = 0; lane < CD_STRIP; lane++)
        lanes |= (uint32_t)(codes[lane] < low || codes[lane] > high) << lane;
    return lanes;
}

/* These two may write an octet past the end. */
static inline void pack_codes(int8_t *to, const int8_t *codes, uint32_t cells)
{
    CD_EACH_BIT (lane, cells)
        *to++ = codes[lane];
}

static inline void pack_slots(uint32_t *to, uint32_t slot, uint32_t cells)
{
    CD_EACH_BIT (lane, cells)
        *to++ = slot + (uint32_t)lane;
}

/* Gives the lowest bits to the cells, in order. */
static inline uint32_t deposit(uint32_t bits, uint32_t cells)
{
    uint32_t placed = 0;
    CD_EACH_BIT (lane, cells) {
        placed |= (bits & 1) << lane;
        bits >>= 1;
    }
    return placed;
}

static inline vector values_of(const int8_t *codes)
{
    return (vector){cd_value_of(codes[0]), cd_value_of(codes[1])};
}
#endif

/* Returns whether the range grew. */
static inline bool include_cells(struct cd_range *range, const int8_t *codes, uint32_t cells)
{
    bool grew = false;
    CD_EACH_BIT (lane, cells & lanes_outside(codes, range->low, range->high))
        grew |= cd_range_include(range, codes[lane]);
    return grew;
}

/* The strips whose masks have any cell. */
static inline size_t pick_strips(uint32_t *restrict picks, const uint32_t *masks, size_t strips)
{
    size_t count = 0;
    for (size_t i = 0; i < strips; i++) {
        picks[count] = (uint32_t)i;
        count += masks[i] != 0;
    }
    return count;
}

#endif
