/* Passes over a tile's octets and bitmaps, compiled once for each instruction set. */
#include <string.h>

#include "rules/lanes.h"
#include "rules/vector.h"

static inline words cell_keys(const uint32_t *cell_of, uint64_t key)
{
    return multiply_low_halves(widen(cell_of), (words){0} + CD_CELL_FACTOR) + key;
}

/* cd_digest_term() for each lane. */
static inline words digest_terms(vector values, words keys)
{
    words x = (words)values ^ keys, swapped = swap_halves(x);
    x = (multiply_low_halves(x, swapped) + swapped) ^ CD_ROUND_KEY;
    swapped = swap_halves(x);
    return multiply_low_halves(x, swapped) + swapped;
}

static inline uint64_t total_of(words terms)
{
    uint64_t total = 0;
    for (size_t lane = 0; lane < WIDTH; lane++)
        total += terms[lane];
    return total;
}

static uint64_t deliver(const struct cd_octets *octets, const struct cd_delivery *delivery)
{
    enum { AHEAD = 256 };
    const struct cd_octets given = *octets;
    const struct cd_delivery to = *delivery;
    words sum = {0};
    for (size_t i = 0; i < given.count; i++) {
        size_t slot = given.slots[i];
        const double *values = given.values + i * CD_OCTET;
        uint64_t cells = given.cells[i];
        to.changed[slot / CD_OCTET] |= given.cells[i];
        __builtin_prefetch(to.plane + slot + AHEAD, 1);
        __builtin_prefetch(values + AHEAD);
#pragma GCC unroll 4
        for (size_t lane = 0; lane < CD_OCTET; lane += WIDTH) {
            words chosen = mask_of(cells >> lane);
            vector value = AT(values, lane);
            AT(to.plane + slot, lane) = choose(chosen, value, AT(to.plane + slot, lane));
            sum += digest_terms(value, cell_keys(to.cell_of + slot + lane, to.key)) & chosen;
        }
    }
    return total_of(sum);
}

static uint64_t digest(struct cd_entries entries, const uint32_t *cell_of, uint64_t key)
{
    uint64_t sum = 0;
    for (const struct cd_entry *entry = entries.first; entries.count--; entry += 2)
        sum += cd_digest_term(*(const double *)(entry + 1), cell_of[entry->slot],
                              key + entry->plane * CD_PLANE_FACTOR);
    return sum;
}

static struct cd_woken *wake(const struct cd_waking *waking, size_t first, uint64_t blocks,
                             struct cd_woken *to)
{
    CD_EACH_BIT (block, blocks) {
        size_t word = (first + block) * CD_BLOCK_WORDS;
        words woken[CD_BLOCK_WORDS / WIDTH] = {{0}};
        for (size_t n = 0; n < waking->neighbors; n++) {
            const char *from = (const char *)(waking->changed + word) + waking->reaches[n].bytes;
            unsigned shift = (unsigned)waking->reaches[n].bits;
#pragma GCC unroll 4
            for (size_t i = 0; i < CD_BLOCK_WORDS / WIDTH; i++, from += sizeof(words)) {
                words low, high;
                memcpy(&low, from, sizeof low);
                memcpy(&high, from + sizeof(uint64_t), sizeof high);
                woken[i] |= low >> shift | high << 1 << (63 - shift);
            }
        }
#pragma GCC unroll 8
        for (size_t i = 0; i < CD_BLOCK_WORDS; i++) {
            *to = (struct cd_woken){word + i, woken[i / WIDTH][i % WIDTH] & waking->interior[word + i]};
            to += to->cells != 0;
        }
    }
    return to;
}

/* Every octet is written, and kept only if it has cells, which spares a branch that cannot be predicted. */
static void list_octets(const struct cd_woken *woken, size_t count, const uint64_t *zone,
                        struct cd_octet_list *list)
{
    struct cd_octet_list made = {list->slots, list->awake, .loose = list->loose};
    for (const struct cd_woken *end = woken + count; woken < end; woken++) {
        uint64_t cells = woken->cells & zone[woken->word];
        uint32_t first = (uint32_t)(64 * woken->word);
        made.cells += cd_count_bits(cells);
        made.quads += cd_count_bits(cd_quads_of(cells));
        if (cd_list_loosely(&made, woken->word, cells))
            continue;
#pragma GCC unroll 8
        for (uint32_t lane = 0; lane < 64; lane += CD_OCTET) {
            made.slots[made.count] = first + lane;
            made.awake[made.count] = (uint8_t)(cells >> lane);
            made.count += (uint8_t)(cells >> lane) != 0;
        }
    }
    *list = made;
}
