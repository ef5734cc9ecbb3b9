/* The passes of octets_body.h with AVX-512, where an octet is one vector and its byte a mask. */
#include <immintrin.h>
#include <string.h>

#include "rules/lanes.h"

#define WIDE __attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,avx512vbmi2,bmi2,popcnt")))

WIDE static void select_wide(double *to, uint64_t chosen, const double *set, const double *clear,
                             size_t lanes)
{
    for (size_t i = 0; i < lanes; i += CD_OCTET) {
        __mmask8 mask = (__mmask8)(chosen >> i);
        if (to == clear)
            _mm512_mask_storeu_pd(to + i, mask, _mm512_loadu_pd(set + i));
        else
            _mm512_storeu_pd(to + i, _mm512_mask_loadu_pd(_mm512_loadu_pd(clear + i), mask, set + i));
    }
}

WIDE static inline __m512i digest_round(__m512i x)
{
    __m512i swapped = _mm512_shuffle_epi32(x, _MM_PERM_CDAB);
    return _mm512_add_epi64(_mm512_mul_epu32(x, swapped), swapped);
}

WIDE static inline __m512i keys_wide(__m512i cells, __m512i keys)
{
    return _mm512_add_epi64(_mm512_mul_epu32(cells, _mm512_set1_epi64(CD_CELL_FACTOR)), keys);
}

WIDE static inline __m512i octet_keys(const struct cd_delivery *to, size_t slot)
{
    return keys_wide(_mm512_cvtepu32_epi64(_mm256_loadu_si256((const __m256i *)(to->cell_of + slot))),
                     _mm512_set1_epi64((int64_t)to->key));
}

WIDE static inline __m512i terms_wide(__m512i values, __m512i keys)
{
    return digest_round(digest_round(values ^ keys) ^ _mm512_set1_epi64((int64_t)CD_ROUND_KEY));
}

WIDE static inline uint64_t total_wide(__m512i terms)
{
    uint64_t total = 0;
    for (size_t lane = 0; lane < CD_OCTET; lane++)
        total += (uint64_t)terms[lane];
    return total;
}

/* For octets that are full and follow each other in a row. */
WIDE static inline __m512i deliver_run(const struct cd_delivery *to, size_t slot, const double *values,
                                       size_t count)
{
    const uint64_t cells_apart = to->cell_of[slot + 1] - to->cell_of[slot];
    const __m512i step = _mm512_set1_epi64((int64_t)(CD_OCTET * cells_apart * CD_CELL_FACTOR));
    __m512i sum = _mm512_setzero_si512(), keys = octet_keys(to, slot);
    double *plane = to->plane + slot;
    for (size_t lane = 0; lane < count * CD_OCTET; lane += CD_OCTET, keys = _mm512_add_epi64(keys, step)) {
        __builtin_prefetch(values + lane + AHEAD);
        __m512i octet = _mm512_loadu_si512(values + lane);
        _mm512_storeu_si512(plane + lane, octet);
        sum = _mm512_add_epi64(sum, terms_wide(octet, keys));
    }
    return sum;
}

WIDE static uint64_t deliver_wide(const struct cd_octets *octets, const struct cd_delivery *delivery)
{
    const struct cd_octets given = *octets;
    const struct cd_delivery to = *delivery;
    __m512i sum = _mm512_setzero_si512();
    for (size_t i = 0; i < given.count;) {
        size_t slot = given.slots[i],
               run = to.rows_lie_apart && given.cells[i] == UINT8_MAX ? full_run(&given, i) : 0;
        const double *values = given.values + i * CD_OCTET;
        if (run) {
            sum = _mm512_add_epi64(sum, deliver_run(&to, slot, values, run));
            i += run;
            continue;
        }
        __mmask8 chosen = given.cells[i++];
        __builtin_prefetch(to.plane + slot + AHEAD, 1);
        __builtin_prefetch(values + AHEAD);
        __m512i octet = _mm512_loadu_si512(values);
        _mm512_mask_storeu_epi64(to.plane + slot, chosen, octet);
        sum = _mm512_mask_add_epi64(sum, chosen, sum, terms_wide(octet, octet_keys(&to, slot)));
    }
    return total_wide(sum);
}

WIDE static uint64_t digest_wide(struct cd_entries entries, const uint32_t *cell_of, uint64_t key)
{
    if (entries.count < CD_OCTET)
        return digest(entries, cell_of, key);
    const __m512i evens = _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14);
    __m512i sum = _mm512_setzero_si512();
    for (; entries.count >= CD_OCTET; entries.count -= CD_OCTET, entries.first += (size_t)2 * CD_OCTET) {
        const struct cd_entry *at = entries.first;
        __m512i low = _mm512_loadu_si512(at), high = _mm512_loadu_si512(at + CD_OCTET);
        __m512i planes = _mm512_srli_epi64(_mm512_permutex2var_epi64(low, evens, high), 32) & UINT16_MAX;
        __m512i cells = _mm512_cvtepu32_epi64(
            _mm256_setr_epi32((int)cell_of[at[0].slot], (int)cell_of[at[2].slot], (int)cell_of[at[4].slot],
                              (int)cell_of[at[6].slot], (int)cell_of[at[8].slot], (int)cell_of[at[10].slot],
                              (int)cell_of[at[12].slot], (int)cell_of[at[14].slot]));
        __m512i keys =
            _mm512_add_epi64(_mm512_mullo_epi64(planes, _mm512_set1_epi64((int64_t)CD_PLANE_FACTOR)),
                             _mm512_set1_epi64((int64_t)key));
        sum = _mm512_add_epi64(
            sum, terms_wide(_mm512_permutex2var_epi64(low, evens + 1, high), keys_wide(cells, keys)));
    }
    return total_wide(sum) + digest(entries, cell_of, key);
}

WIDE static struct cd_woken *wake_wide(const struct cd_waking *waking, size_t first, uint64_t blocks,
                                       struct cd_woken *to)
{
    const __m512i in_block = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
    const __m512i low_pairs = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), high_pairs = low_pairs + 4;
    const struct cd_waking given = *waking;
    CD_EACH_BIT (block, blocks) {
        size_t word = (first + block) * CD_BLOCK_WORDS;
        __m512i woken = _mm512_setzero_si512();
        for (const struct cd_reach *reach = given.reaches, *end = reach + given.neighbors; reach < end;) {
            ptrdiff_t bytes = reach->bytes;
            const char *from = (const char *)(given.changed + word) + bytes;
            __m512i low = _mm512_loadu_si512(from), high = _mm512_loadu_si512(from + sizeof(uint64_t));
            do
                woken |= _mm512_shrdv_epi64(low, high, _mm512_set1_epi64((int64_t)reach->bits));
            while (++reach < end && reach->bytes == bytes);
        }
        woken &= _mm512_loadu_si512(given.interior + word);
        __mmask8 kept = _mm512_test_epi64_mask(woken, woken);
        __m512i places = _mm512_maskz_compress_epi64(kept, in_block + (int64_t)word);
        woken = _mm512_maskz_compress_epi64(kept, woken);
        _mm512_storeu_si512(to, _mm512_permutex2var_epi64(places, low_pairs, woken));
        _mm512_storeu_si512(to + CD_BLOCK_WORDS / 2, _mm512_permutex2var_epi64(places, high_pairs, woken));
        to += __builtin_popcount(kept);
    }
    return to;
}

WIDE static void list_wide(const struct cd_woken *woken, size_t count, const uint64_t *zone,
                           struct cd_octet_list *list)
{
    const __m256i in_word = _mm256_setr_epi32(0, 8, 16, 24, 32, 40, 48, 56);
    struct cd_octet_list made = {list->slots, list->awake, .loose = list->loose};
    for (const struct cd_woken *end = woken + count; woken < end; woken++) {
        uint64_t cells = woken->cells & zone[woken->word], quads = cd_quads_of(cells);
        made.cells += (size_t)__builtin_popcountll(cells);
        made.quads += (size_t)__builtin_popcountll(quads);
        if (cd_list_loosely(&made, woken->word, cells))
            continue;
        uint64_t filled = (quads | quads >> 4) & 0x0101010101010101, packed = _pext_u64(cells, filled * 0xFF);
        __m256i slots = _mm256_add_epi32(in_word, _mm256_set1_epi32((int)(64 * woken->word)));
        _mm256_storeu_si256(
            (__m256i *)(made.slots + made.count),
            _mm256_maskz_compress_epi32((__mmask8)_pext_u64(filled, 0x0101010101010101), slots));
        memcpy(made.awake + made.count, &packed, sizeof packed);
        made.count += (size_t)__builtin_popcountll(filled);
    }
    *list = made;
}
