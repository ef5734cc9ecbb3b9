/* The few operations that differ with the instruction set that a file is compiled for. */
#ifndef CD_VECTOR_H
#define CD_VECTOR_H

#include <stddef.h>
#include <stdint.h>

#ifdef __AVX2__
#include <immintrin.h>
#define WIDTH 4
#else
#ifdef __SSE2__
#include <emmintrin.h>
#endif
#define WIDTH 2
#endif

typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef uint64_t words __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

#define AT(array, lane) (*(vector *)((array) + (lane)))

#define LANE_MASK(bits, lane) ((bits) >> (lane)&1 ? UINT64_MAX : 0)
#define MASK_ROW(bits)                                                                                       \
    {                                                                                                        \
        LANE_MASK(bits, 0), LANE_MASK(bits, 1), LANE_MASK(bits, 2), LANE_MASK(bits, 3)                       \
    }
#define MASK_ROWS(bits) MASK_ROW(bits), MASK_ROW((bits) + 1), MASK_ROW((bits) + 2), MASK_ROW((bits) + 3)

static inline words mask_of(uint64_t bits)
{
    _Alignas(32) static const uint64_t masks[16][4] = {MASK_ROWS(0), MASK_ROWS(4), MASK_ROWS(8),
                                                       MASK_ROWS(12)};
    return *(const words *)masks[bits & ((1 << WIDTH) - 1)];
}

#ifdef __AVX2__
static inline vector splat(double x)
{
    return (vector){x, x, x, x};
}

static inline vector gather(const double *plane, const uint32_t *slots)
{
    return (vector){plane[slots[0]], plane[slots[1]], plane[slots[2]], plane[slots[3]]};
}

static inline words gather_narrow(const uint32_t *table, const uint32_t *slots)
{
    return (words)_mm256_cvtepu32_epi64(_mm_setr_epi32((int)table[slots[0]], (int)table[slots[1]],
                                                       (int)table[slots[2]], (int)table[slots[3]]));
}

static inline words widen(const uint32_t *narrow)
{
    return (words)_mm256_cvtepu32_epi64(_mm_loadu_si128((const __m128i *)narrow));
}

static inline uint64_t bits_of(words mask)
{
    return (unsigned)_mm256_movemask_pd((__m256d)mask);
}

static inline vector choose(words mask, vector set, vector clear)
{
    return (vector)_mm256_blendv_pd((__m256d)clear, (__m256d)set, (__m256d)mask);
}

static inline vector round_down(vector x)
{
    return (vector)_mm256_floor_pd((__m256d)x);
}

static inline words multiply_low_halves(words a, words b)
{
    return (words)_mm256_mul_epu32((__m256i)a, (__m256i)b);
}

static inline words swap_halves(words x)
{
    return (words)_mm256_shuffle_epi32((__m256i)x, 0xB1);
}

/* Each lane's 64 bits from bit `shift` of `low`, which `high` continues. `rest` is 64 - shift. */
static inline words shift_pairs(words low, words high, uint64_t shift, uint64_t rest)
{
    return (words)(_mm256_srlv_epi64((__m256i)low, _mm256_set1_epi64x((int64_t)shift)) |
                   _mm256_sllv_epi64((__m256i)high, _mm256_set1_epi64x((int64_t)rest)));
}
#else
static inline vector splat(double x)
{
    return (vector){x, x};
}

static inline vector gather(const double *plane, const uint32_t *slots)
{
    return (vector){plane[slots[0]], plane[slots[1]]};
}

static inline words gather_narrow(const uint32_t *table, const uint32_t *slots)
{
    return (words){table[slots[0]], table[slots[1]]};
}

static inline words widen(const uint32_t *narrow)
{
    return (words){narrow[0], narrow[1]};
}

static inline uint64_t bits_of(words mask)
{
#ifdef __SSE2__
    return (unsigned)_mm_movemask_pd((__m128d)mask);
#else
    return (mask[0] & 1) | (mask[1] & 2);
#endif
}

static inline vector choose(words mask, vector set, vector clear)
{
    return (vector)((mask & (words)set) | (~mask & (words)clear));
}

static inline vector round_down(vector x)
{
    return (vector){__builtin_floor(x[0]), __builtin_floor(x[1])};
}

static inline words multiply_low_halves(words a, words b)
{
#ifdef __SSE2__
    return (words)_mm_mul_epu32((__m128i)a, (__m128i)b);
#else
    return (a & UINT32_MAX) * (b & UINT32_MAX);
#endif
}

static inline words swap_halves(words x)
{
    return x << 32 | x >> 32;
}

static inline words shift_pairs(words low, words high, uint64_t shift, uint64_t rest)
{
    return low >> shift | high << 1 << (rest - 1);
}
#endif

#endif
