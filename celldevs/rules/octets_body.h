/* Passes over a tile's octets and bitmaps, compiled once for each instruction set. */
#include <string.h>

#include "rules/digest.h"

enum { AHEAD = 256 };

static inline words deliver_some(const double *values, uint64_t cells, double *to, const uint32_t *cell_of,
                                 uint64_t key)
{
    words sum = {0};
    __builtin_prefetch(to + AHEAD, 1);
    __builtin_prefetch(values + AHEAD);
#pragma GCC unroll 4
    for (size_t lane = 0; lane < CD_OCTET; lane += WIDTH) {
        words chosen = mask_of(cells >> lane);
        vector value = AT(values, lane);
        AT(to, lane) = choose(chosen, value, AT(to, lane));
        sum += digest_terms(value, keys_of(widen(cell_of + lane), key)) & chosen;
    }
    return sum;
}

/* The slots ascend. */
static inline bool has_no_gap(const struct cd_octets *octets, size_t first, size_t end)
{
    return end == first || octets->slots[end - 1] - octets->slots[first] == (end - 1 - first) * CD_OCTET;
}

/* How many octets from `first` have all their cells and follow each other, or fewer. The search stops at a
 * gap, or many short runs would each scan all the rest. */
static inline size_t full_run(const struct cd_octets *octets, size_t first)
{
    size_t end = first;
    for (uint64_t cells = UINT64_MAX; cells == UINT64_MAX && end + sizeof cells <= octets->count;) {
        memcpy(&cells, octets->cells + end, sizeof cells);
        size_t further = end + (~cells ? (size_t)__builtin_ctzll(~cells) / CD_OCTET : sizeof cells);
        if (!has_no_gap(octets, first, further))
            break;
        end = further;
    }
    return end - first;
}

/* For slots that follow each other in a row, whose keys then differ by a constant. */
static inline words deliver_all(const double *values, size_t count, double *to, const uint32_t *cell_of,
                                uint64_t key)
{
    words sum = {0}, keys = keys_of(widen(cell_of), key), step = keys_of(widen(cell_of + WIDTH), key) - keys;
    for (size_t first = 0; first < count; first += CD_OCTET) {
        __builtin_prefetch(to + first + AHEAD, 1);
        __builtin_prefetch(values + first + AHEAD);
#pragma GCC unroll 4
        for (size_t lane = 0; lane < CD_OCTET; lane += WIDTH, keys += step) {
            vector value = AT(values + first, lane);
            AT(to + first, lane) = value;
            sum += digest_terms(value, keys);
        }
    }
    return sum;
}

static uint64_t deliver(const struct cd_octets *octets, const struct cd_delivery *delivery)
{
    const struct cd_octets given = *octets;
    const struct cd_delivery to = *delivery;
    words sum = {0};
    for (size_t i = 0; i < given.count;) {
        size_t slot = given.slots[i],
               run = to.rows_lie_apart && given.cells[i] == UINT8_MAX ? full_run(&given, i) : 0;
        const double *values = given.values + i * CD_OCTET;
        if (run) {
            sum += deliver_all(values, run * CD_OCTET, to.plane + slot, to.cell_of + slot, to.key);
            i += run;
            continue;
        }
        sum += deliver_some(values, given.cells[i++], to.plane + slot, to.cell_of + slot, to.key);
    }
    return total_of(sum);
}

static uint64_t digest(struct cd_entries entries, const uint32_t *cell_of, uint64_t key)
{
    uint64_t sum = 0;
#ifdef __AVX2__
    words terms = {0};
    for (; entries.count >= WIDTH; entries.count -= WIDTH, entries.first += (size_t)2 * WIDTH) {
        const struct cd_entry *at = entries.first;
        __m256i low = _mm256_loadu_si256((const __m256i *)at),
                high = _mm256_loadu_si256((const __m256i *)at + 1);
        words planes = (words)_mm256_unpacklo_epi64(low, high) >> 32 & UINT16_MAX;
        if (!_mm256_testz_si256((__m256i)planes, (__m256i)planes))
            break;
        words cells = {cell_of[at[0].slot], cell_of[at[4].slot], cell_of[at[2].slot], cell_of[at[6].slot]};
        terms += digest_terms((vector)_mm256_unpackhi_epi64(low, high), keys_of(cells, key));
    }
    sum = total_of(terms);
#endif
    for (const struct cd_entry *entry = entries.first; entries.count--; entry += 2)
        sum += cd_digest_term(*(const double *)(entry + 1), cell_of[entry->slot],
                              key + entry->plane * CD_PLANE_FACTOR);
    return sum;
}

/* The list is written past its end, which spares branches that cannot be predicted. */
#ifdef __AVX2__
/* For each set of four bits, a byte for each that is set: its place. */
static const uint32_t places_of[16] = {0, 0,     1,     0x100,   2,     0x200,   0x201,   0x20100,
                                       3, 0x300, 0x301, 0x30100, 0x302, 0x30200, 0x30201, 0x3020100};

static inline void list_word(struct cd_octet_list *list, uint32_t first, uint64_t cells)
{
    __m128i octets = _mm_cvtsi64_si128((int64_t)cells);
    unsigned kept = ~(unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(octets, _mm_setzero_si128())) & UINT8_MAX;
    uint64_t upper = (uint64_t)(places_of[kept >> 4] + 0x04040404) << 8 * __builtin_popcount(kept & 15);
    __m128i places = _mm_cvtsi64_si128((int64_t)(places_of[kept & 15] | upper));
    _mm_storel_epi64((__m128i *)(list->awake + list->count), _mm_shuffle_epi8(octets, places));
    _mm256_storeu_si256(
        (__m256i *)(list->slots + list->count),
        _mm256_add_epi32(_mm256_slli_epi32(_mm256_cvtepu8_epi32(places), 3), _mm256_set1_epi32((int)first)));
    list->count += (size_t)__builtin_popcount(kept);
}
#else
static inline void list_word(struct cd_octet_list *list, uint32_t first, uint64_t cells)
{
#pragma GCC unroll 8
    for (uint32_t lane = 0; lane < 64; lane += CD_OCTET) {
        list->slots[list->count] = first + lane;
        list->awake[list->count] = (uint8_t)(cells >> lane);
        list->count += (uint8_t)(cells >> lane) != 0;
    }
}
#endif

static inline bool has_all_changed(const struct cd_waking *waking, size_t word)
{
    words still = {0};
#pragma GCC unroll 4
    for (size_t i = word; i < word + CD_BLOCK_WORDS; i += WIDTH)
        still |= *(const words *)(waking->interior + i) & ~*(const words *)(waking->changed + i);
    return bits_of((words)(still == 0)) == (1 << WIDTH) - 1;
}

/* Returns a bit for each of the block's words that has any woken. */
static inline uint64_t wake_block(const struct cd_waking *waking, size_t word, uint64_t *to)
{
    enum { VECTORS = CD_BLOCK_WORDS / WIDTH };
    words woken[VECTORS], low[VECTORS], high[VECTORS];
    bool all = waking->wakes_itself && has_all_changed(waking, word);
#pragma GCC unroll 4
    for (size_t i = 0; i < VECTORS; i++)
        woken[i] = (words){0} - (uint64_t)all;
    for (const struct cd_reach *reach = waking->reaches, *end = reach + waking->neighbors;
         !all && reach < end;) {
        const char *from = (const char *)(waking->changed + word) + reach->bytes;
#pragma GCC unroll 4
        for (size_t i = 0; i < VECTORS; i++, from += sizeof(words)) {
            memcpy(&low[i], from, sizeof(words));
            memcpy(&high[i], from + sizeof(uint64_t), sizeof(words));
        }
        for (size_t left = reach->in_row; left--; reach++)
#pragma GCC unroll 4
            for (size_t i = 0; i < VECTORS; i++)
                woken[i] |= shift_pairs(low[i], high[i], reach->bits, reach->other_bits);
    }
    uint64_t empty = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < VECTORS; i++) {
        words cells = woken[i] & *(const words *)(waking->interior + word + i * WIDTH);
        *(words *)(to + i * WIDTH) = cells;
        empty |= bits_of((words)(cells == 0)) << i * WIDTH;
    }
    return empty ^ UINT8_MAX;
}

/* The words are listed only when all are made, so that no block waits for the one before. */
static struct cd_woken *wake(const struct cd_waking *waking, size_t first, uint64_t blocks,
                             struct cd_woken *to)
{
    const struct cd_waking given = *waking;
    uint64_t cells[64 * CD_BLOCK_WORDS];
    union {
        uint8_t by_block[64];
        uint64_t words[CD_BLOCK_WORDS];
    } used = {{0}};
    CD_EACH_BIT (block, blocks)
        used.by_block[block] =
            (uint8_t)wake_block(&given, (first + block) * CD_BLOCK_WORDS, cells + block * CD_BLOCK_WORDS);
    for (size_t part = 0; blocks; part++, blocks >>= 64 / CD_BLOCK_WORDS)
        CD_EACH_BIT (bit, used.words[part])
            *to++ = (struct cd_woken){first * CD_BLOCK_WORDS + 64 * part + bit, cells[64 * part + bit]};
    return to;
}

static void list_octets(const struct cd_woken *woken, size_t count, const uint64_t *zone,
                        struct cd_octet_list *list)
{
    struct cd_octet_list made = {list->slots, list->awake, .loose = list->loose};
    for (const struct cd_woken *end = woken + count; woken < end; woken++) {
        uint64_t cells = woken->cells & zone[woken->word];
        made.cells += cd_count_bits(cells);
        made.quads += cd_count_bits(cd_quads_of(cells));
        if (!cd_list_loosely(&made, woken->word, cells))
            list_word(&made, (uint32_t)(64 * woken->word), cells);
    }
    *list = made;
}
