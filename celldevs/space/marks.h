/* A bitmap of a tile's slots that knows which of its blocks are in use, so that little costs little. */
#ifndef CD_MARKS_H
#define CD_MARKS_H

#include <string.h>

#include "space/layout.h"

struct cd_marks {
    uint64_t *bits;   /* with empty words before and after, as far as a neighbour can lie */
    uint64_t *blocks; /* a bit for each block that may have any */
    size_t groups;    /* the words of `blocks` */
};

static inline struct cd_marks cd_marks_new(struct cd_context *context, const struct cd_layout *layout)
{
    size_t margin = CD_BLOCK_WORDS, groups = (layout->words / CD_BLOCK_WORDS + 63) / 64;
    for (size_t i = 0; i < layout->reader_blocks.count; i++) {
        ptrdiff_t blocks = layout->reader_blocks.items[i];
        size_t reach = (size_t)(1 + (blocks < 0 ? -blocks : blocks)) * CD_BLOCK_WORDS;
        margin = reach > margin ? reach : margin;
    }
    uint64_t *bits = cd_new_aligned(context, (layout->words + 2 * margin) * sizeof *bits);
    return (struct cd_marks){bits + margin, cd_new(context, groups, sizeof *bits), groups};
}

static inline void cd_mark_word(const struct cd_marks *marks, size_t word, uint64_t cells)
{
    size_t block = word / CD_BLOCK_WORDS;
    marks->bits[word] |= cells;
    marks->blocks[block / 64] |= 1ULL << block % 64;
}

static inline void cd_mark(const struct cd_marks *marks, size_t slot)
{
    cd_mark_word(marks, slot / 64, 1ULL << slot % 64);
}

/* Marks cells from any slot, which may lie before the first if they do not. */
static inline void cd_mark_from(const struct cd_marks *marks, ptrdiff_t first, uint64_t cells)
{
    uint64_t low = cells << (first & 63), high = cells >> 1 >> (63 - (first & 63));
    if (low)
        cd_mark_word(marks, (size_t)(first >> 6), low);
    if (high)
        cd_mark_word(marks, (size_t)((first >> 6) + 1), high);
}

static inline void cd_marks_clear(const struct cd_marks *marks)
{
    for (size_t group = 0; group < marks->groups; group++) {
        CD_EACH_BIT (bit, marks->blocks[group])
            memset(marks->bits + (64 * group + bit) * CD_BLOCK_WORDS, 0, CD_BLOCK_WORDS * sizeof(uint64_t));
        marks->blocks[group] = 0;
    }
}

#define CD_NO_MARKS SIZE_MAX
#define CD_MANY_MARKS (SIZE_MAX - 1)

/* Clears and returns the only slot that is marked. CD_MANY_MARKS is also the answer when it is in doubt. */
static inline size_t cd_take_lone_mark(const struct cd_marks *marks)
{
    uint64_t blocks = marks->blocks[0];
    if (marks->groups > 1 || blocks & (blocks - 1))
        return CD_MANY_MARKS;
    if (!blocks)
        return CD_NO_MARKS;
    size_t word = (size_t)__builtin_ctzll(blocks) * CD_BLOCK_WORDS;
    uint64_t used = 0;
    for (size_t i = 0; i < CD_BLOCK_WORDS; i++)
        used |= (uint64_t)(marks->bits[word + i] != 0) << i;
    if (!used || used & (used - 1))
        return CD_MANY_MARKS;
    word += (size_t)__builtin_ctzll(used);
    uint64_t cells = marks->bits[word];
    if (cells & (cells - 1))
        return CD_MANY_MARKS;
    marks->bits[word] = marks->blocks[0] = 0;
    return 64 * word + (size_t)__builtin_ctzll(cells);
}

/* Bitmaps are also read by the byte, as x86-64 and ARM64 lay them out. */
static inline uint8_t cd_octet_of(const uint64_t *bitmap, size_t slot)
{
    _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a word's first byte holds its first cells");
    return ((const uint8_t *)bitmap)[slot / CD_OCTET];
}

#endif
