/* Evaluating the graph for a batch of up to 64 cells, with the widest vectors that the processor has.
 * Each lane gets the same IEEE operations in the same order at every width, so results are identical. */
#ifndef CD_LANES_H
#define CD_LANES_H

#include "rules/graph.h"

enum { CD_LANE_GROUP = 8, CD_QUAD = 4 };

/* Scheduled outputs of up to four cells side by side. Four numbers follow for each plane. */
struct cd_entry {
    uint32_t slot;
    uint8_t cells;   /* bit i is slot + i */
    uint8_t revokes; /* not a bool, as a checkpoint may hold any byte here */
    uint16_t plane;
};

/* Scheduled outputs of one plane for a word of slots. */
struct cd_strip {
    uint64_t word, cells;
    double values[CD_LANES];
};

/* A tile's own entries of one plane each, and what applying them needs. */
struct cd_delivery {
    const struct cd_entry *entries;
    size_t count, slots;
    double *plane;
    const uint32_t *cell_of;
    uint64_t *changed, key, digest;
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
    /* Stores the values, marks them changed, and adds their cd_digest_term(). False if an entry is damaged.
     */
    bool (*deliver)(struct cd_delivery *delivery);
    /* Stores a strip's cells in `slots`, and returns their digest terms. If `step` is not 0, `cell_of` rises
     * by it. */
    uint64_t (*deliver_strip)(const double *values, uint64_t cells, double *slots, const uint32_t *cell_of,
                              uint32_t step, uint64_t key);
    /* to[i] |= the 64 bits that start `shift` bits before from[i], which reads from[-1] too. */
    void (*spread)(uint64_t *to, const uint64_t *from, size_t count, unsigned shift);
};

extern const struct cd_lanes cd_lanes_portable, cd_lanes_avx2;

const struct cd_lanes *cd_lanes_best(void);

/* One output's part of the digest: two of XXH3's accumulation rounds, which vectorise, over its value,
 * its cell and a hash of its space, time, cycle and port. The cell may be split between `cell` and `key`. */
#define CD_CELL_FACTOR 0x9E3779B1U
#define CD_ROUND_KEY 0xC2B2AE3D27D4EB4FU

static inline uint64_t cd_digest_term(double value, uint32_t cell, uint64_t key)
{
    uint64_t x;
    __builtin_memcpy(&x, &value, sizeof x);
    x ^= (uint64_t)cell * CD_CELL_FACTOR + key;
    x = ((x & UINT32_MAX) * (x >> 32) + (x << 32 | x >> 32)) ^ CD_ROUND_KEY;
    return (x & UINT32_MAX) * (x >> 32) + (x << 32 | x >> 32);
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
