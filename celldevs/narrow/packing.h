/* From the listed octets to arrays with one item for each chosen cell, and back. Only a processor with AVX2
 * has narrow tiles; the plain forms say what each operation does, and let the rest compile anywhere. */
#ifndef CD_PACKING_H
#define CD_PACKING_H

#include "narrow/shared.h"
#include "rules/vector.h"

/* narrow/packing_avx2.c. `cells` has a byte for each octet. They return the count, and may write an octet
 * past it. The first packs the codes too, unless they are NULL. */
size_t cd_pack_slots(const struct cd_narrow *narrow, const uint8_t *cells, const int8_t *codes, uint32_t *to,
                     int8_t *codes_to);
size_t cd_pack_codes(const struct cd_narrow *narrow, const uint8_t *cells, const int8_t *codes, int8_t *to);

/* Returns whether the range grew. */
bool cd_include_codes(struct cd_range *range, const int8_t *codes, size_t count);

#ifdef __AVX2__
static inline uint32_t lanes_with(const int8_t *codes, int8_t code)
{
    __m256i same = _mm256_cmpeq_epi8(_mm256_loadu_si256((const __m256i *)codes), _mm256_set1_epi8(code));
    return (uint32_t)_mm256_movemask_epi8(same);
}

static inline uint32_t deposit(uint32_t bits, uint32_t cells)
{
    return _pdep_u32(bits, cells);
}

static inline vector values_of(const int8_t *codes)
{
    int32_t four;
    memcpy(&four, codes, sizeof four);
    vector values = (vector)_mm256_cvtepi32_pd(_mm_cvtepi8_epi32(_mm_cvtsi32_si128(four)));
    return choose((words)(values == CD_UNDEFINED_CODE), splat(__builtin_nan("")), values);
}
#else
static inline uint32_t lanes_with(const int8_t *codes, int8_t code)
{
    uint32_t lanes = 0;
    for (size_t lane = 0; lane < CD_BYTE_LANES; lane++)
        lanes |= (uint32_t)(codes[lane] == code) << lane;
    return lanes;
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

#endif
