#include "narrow/packing.h"

#ifdef __AVX2__
/* A set bit's place goes to the byte that the set bits below it count to. */
#define PLACE(bits, bit)                                                                                     \
    ((uint64_t)((bits) >> (bit)&1) * (bit) << 8 * __builtin_popcount((bits) & ((1 << (bit)) - 1)))
#define PLACES(b)                                                                                            \
    (PLACE(b, 1) | PLACE(b, 2) | PLACE(b, 3) | PLACE(b, 4) | PLACE(b, 5) | PLACE(b, 6) | PLACE(b, 7))
#define FOUR(bits) PLACES(bits), PLACES((bits) + 1), PLACES((bits) + 2), PLACES((bits) + 3)
#define SIXTEEN(bits) FOUR(bits), FOUR((bits) + 4), FOUR((bits) + 8), FOUR((bits) + 12)
#define SIXTY_FOUR(bits) SIXTEEN(bits), SIXTEEN((bits) + 16), SIXTEEN((bits) + 32), SIXTEEN((bits) + 48)

/* For each set of eight bits, a byte for each that is set: its place. */
static const uint64_t places_of[256] = {SIXTY_FOUR(0), SIXTY_FOUR(64), SIXTY_FOUR(128), SIXTY_FOUR(192)};

static inline __m128i load_octet(const void *bytes)
{
    return _mm_loadl_epi64(bytes);
}

static inline void pack_codes(int8_t *to, const int8_t *codes, uint8_t cells)
{
    _mm_storel_epi64((__m128i *)to, _mm_shuffle_epi8(load_octet(codes), load_octet(&places_of[cells])));
}

static inline void pack_slots(uint32_t *to, uint32_t slot, uint8_t cells)
{
    __m256i places = _mm256_cvtepu8_epi32(load_octet(&places_of[cells]));
    _mm256_storeu_si256((__m256i *)to, _mm256_add_epi32(_mm256_set1_epi32((int)slot), places));
}
#else
static inline void pack_codes(int8_t *to, const int8_t *codes, uint8_t cells)
{
    CD_EACH_BIT (lane, cells)
        *to++ = codes[lane];
}

static inline void pack_slots(uint32_t *to, uint32_t slot, uint8_t cells)
{
    CD_EACH_BIT (lane, cells)
        *to++ = slot + (uint32_t)lane;
}
#endif

static inline __attribute__((always_inline)) size_t pack(const struct cd_narrow *narrow, const uint8_t *cells,
                                                         const int8_t *codes, uint32_t *to, int8_t *codes_to)
{
    const uint32_t *slots = narrow->list.slots;
    size_t count = 0;
    for (size_t first = 0, end = narrow->turns * CD_OCTETS_A_TURN; first < end; first += CD_OCTETS_A_TURN) {
#pragma GCC unroll 4
        for (size_t i = 0; i < CD_OCTETS_A_TURN; i++) {
            uint8_t chosen = cells[first + i];
            if (to)
                pack_slots(to + count, slots[first + i], chosen);
            if (codes)
                pack_codes(codes_to + count, codes + (first + i) * CD_OCTET, chosen);
            count += (size_t)__builtin_popcount(chosen);
        }
    }
    return count;
}

size_t cd_pack_slots(const struct cd_narrow *narrow, const uint8_t *cells, const int8_t *codes, uint32_t *to,
                     int8_t *codes_to)
{
    if (!to)
        __builtin_unreachable();
    return codes ? pack(narrow, cells, codes, to, codes_to) : pack(narrow, cells, NULL, to, NULL);
}

size_t cd_pack_codes(const struct cd_narrow *narrow, const uint8_t *cells, const int8_t *codes, int8_t *to)
{
    return pack(narrow, cells, codes, NULL, to);
}

bool cd_include_codes(struct cd_range *range, const int8_t *codes, size_t count)
{
    int8_t least = 0, least_defined = 0, most = 0; /* every range has 0 */
    for (size_t i = 0; i < count; i++) {
        int8_t defined = (int8_t)(codes[i] == CD_UNDEFINED_CODE ? 0 : codes[i]);
        least = (int8_t)(codes[i] < least ? codes[i] : least);
        least_defined = (int8_t)(defined < least_defined ? defined : least_defined);
        most = (int8_t)(codes[i] > most ? codes[i] : most);
    }
    if (least >= range->low && most <= range->high)
        return false;
    return cd_range_include(range, least) + cd_range_include(range, least_defined) +
           cd_range_include(range, most);
}
