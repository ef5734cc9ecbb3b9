/* Evaluating the graph for a batch of up to 64 cells, with the widest vectors that the processor has.
 * Each lane gets the same IEEE operations in the same order at every width, so results are identical. */
#ifndef CD_LANES_H
#define CD_LANES_H

#include "rules/graph.h"

/* An octet is eight slots from a multiple of eight, and so one byte of a bitmap. A block is eight words. */
enum { CD_LANE_GROUP = 8, CD_OCTET = 8, CD_BLOCK_WORDS = 8, CD_BLOCK = 64 * CD_BLOCK_WORDS };

/* A call of a function costs about as much as so many cell updates. */
enum { CD_CALL_EFFORT = 3 };

struct cd_woken {
    uint64_t word, cells;
};

/* One cell's scheduled output. A number follows for each plane that is output with the first. */
struct cd_entry {
    uint32_t slot;
    uint16_t plane;
    uint16_t revokes;
};

struct cd_entries {
    const struct cd_entry *first;
    size_t count;
};

/* Outputs of one plane. Each octet has its first slot, a bit for each cell, and eight values. */
struct cd_octets {
    size_t count;
    const uint32_t *slots;
    const uint8_t *cells;
    const double *values;
};

/* Where outputs go. */
struct cd_delivery {
    double *plane;
    const uint32_t *cell_of;
    uint64_t key;
    bool rows_lie_apart; /* there is halo between one row's cells and the next's */
};

/* Octets to evaluate, with room for CD_OCTET more. In a `loose` list, a word whose cells fit in eight slots
 * has those, wherever they start. */
struct cd_octet_list {
    uint32_t *slots;
    uint8_t *awake;
    size_t count, cells, quads; /* `quads` are the halves that have any cell */
    bool loose;
};

/* A neighbour's offset, as so many bytes of a bitmap and then under 64 bits. Those in a row share `bytes`. */
struct cd_reach {
    ptrdiff_t bytes;
    uint64_t bits, other_bits; /* they add up to 64 */
    size_t in_row;             /* how many share them, from this one on */
};

/* A cell is woken if it is in `interior`, and `changed` has any of its neighbours. */
struct cd_waking {
    const uint64_t *changed, *interior;
    const struct cd_reach *reaches;
    size_t neighbors;
    bool wakes_itself; /* a cell is its own neighbour, and whole blocks are apt to change */
};

struct cd_batch {
    uint64_t id;  /* greater for each new batch */
    size_t lanes; /* a multiple of CD_LANE_GROUP; spare lanes repeat a real cell */
    bool dense;   /* lane i is slot base + i; otherwise it is slot[i] */
    size_t base;
    uint32_t slot[CD_LANES];

    const double *visible, *variables; /* planes of `slots` numbers each */
    size_t slots;
    const ptrdiff_t *offsets; /* of the neighbours, in slots */
    size_t neighbors;
    double time, tolerance;
    double *effort; /* in cell updates, to which each scalar call adds */

    /* Gives CD_DRAW, CD_POSITION and CD_PORT_VALUE for one lane. */
    double (*ask_cell)(const struct cd_batch *batch, const struct cd_node *node, size_t lane, double a,
                       double b);
};

static inline size_t cd_lane_slot(const struct cd_batch *batch, size_t lane)
{
    return batch->dense ? batch->base + lane : batch->slot[lane];
}

/* Runs the statement after it with `bit` as the index of each set bit, from the lowest. */
#define CD_EACH_BIT(bit, bits)                                                                               \
    for (uint64_t bit##s_left = (bits), bit = 0;                                                             \
         bit##s_left && ((bit) = (uint64_t)__builtin_ctzll(bit##s_left), true);                              \
         bit##s_left &= bit##s_left - 1)

struct cd_lanes {
    /* A node's result, right at least for the `wanted` lanes. */
    const double *(*numbers)(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted);
    uint64_t (*bits)(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted);

    /* Lane by lane, `to` becomes `set` where the bit is set, else `clear`. */
    void (*select)(double *to, uint64_t bits, const double *set, const double *clear, size_t lanes);
    /* Copies results as cells hold them, and returns the lanes that differ from the batch's cells in `plane`.
     */
    uint64_t (*settle)(const struct cd_batch *batch, double *to, const double *results, const double *plane);

    /* Stores the outputs in their plane, and returns the sum of their cd_digest_term(). */
    uint64_t (*deliver)(const struct cd_octets *octets, const struct cd_delivery *delivery);
    /* That sum for entries of one number. */
    uint64_t (*digest)(struct cd_entries entries, const uint32_t *cell_of, uint64_t key);
    /* Lists the woken words of those blocks, from `first`, that have a bit in `blocks`, and returns the end
     * of the list. It may write a block's worth beyond that. */
    struct cd_woken *(*wake)(const struct cd_waking *waking, size_t first, uint64_t blocks,
                             struct cd_woken *to);
    /* Lists the octets that have woken cells in `zone`. */
    void (*list_octets)(const struct cd_woken *woken, size_t words, const uint64_t *zone,
                        struct cd_octet_list *list);
};

/* The last is there only on x86-64. */
extern const struct cd_lanes cd_lanes_portable, cd_lanes_avx2, cd_lanes_avx512;

const struct cd_lanes *cd_lanes_best(void);

/* One output's part of the digest: two of XXH3's accumulation rounds, which vectorise, over its value,
 * its cell and a hash of its space, time, cycle and port. The cell may be split between `cell` and `key`. */
#define CD_CELL_FACTOR 0x9E3779B1U
#define CD_PLANE_FACTOR 0x9E3779B97F4A7C15U
#define CD_ROUND_KEY 0xC2B2AE3D27D4EB4FU

static inline uint64_t cd_bits_of(double value)
{
    uint64_t bits;
    __builtin_memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline uint64_t cd_digest_term(double value, uint32_t cell, uint64_t key)
{
    uint64_t x = cd_bits_of(value);
    x ^= (uint64_t)cell * CD_CELL_FACTOR + key;
    x = ((x & UINT32_MAX) * (x >> 32) + (x << 32 | x >> 32)) ^ CD_ROUND_KEY;
    return (x & UINT32_MAX) * (x >> 32) + (x << 32 | x >> 32);
}

/* The first bit of each group of four that has any set. */
static inline uint64_t cd_quads_of(uint64_t cells)
{
    cells |= cells >> 2;
    return (cells | cells >> 1) & 0x1111111111111111;
}

static inline size_t cd_count_bits(uint64_t bits)
{
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56;
}

/* Adds a word to a loose list, if its cells fit in eight slots. */
static inline bool cd_list_loosely(struct cd_octet_list *list, uint64_t word, uint64_t cells)
{
    unsigned first = (unsigned)__builtin_ctzll(cells | 1ULL << (64 - CD_OCTET));
    if (!list->loose || cells >> first > UINT8_MAX)
        return false;
    list->slots[list->count] = (uint32_t)(64 * word + first);
    list->awake[list->count] = (uint8_t)(cells >> first);
    list->count += cells != 0;
    return true;
}

/* Cells hold one NaN, and no infinities: `inf` is the greatest double, as in CD++. */
static inline double cd_canonical(double x)
{
    return __builtin_isnan(x) ? __builtin_nan("")
           : x > __DBL_MAX__  ? __DBL_MAX__
           : x < -__DBL_MAX__ ? -__DBL_MAX__
                              : x;
}

#endif
