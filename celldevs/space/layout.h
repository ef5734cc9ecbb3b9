/* How a space is cut into tiles, and how a tile lies in memory.
 *
 * A tile's plane is a flat array of slots: its own cells, and around them a halo of copies of the cells that
 * they read. All tiles of a space have the same strides, so a neighbour is a fixed distance away in any tile,
 * and a cell's copy in another tile is a fixed distance from the cell. Checkpoints hold slots, so any change
 * to this arithmetic needs a new tiling version. */
#ifndef CD_LAYOUT_H
#define CD_LAYOUT_H

#include "space/space.h"

/* From this many woken cells in 64 slots, computing all 64 in place beats gathering the woken. */
enum { CD_DENSE_FROM = 20 };
#define CD_NO_AXIS SIZE_MAX
#define CD_NO_SLOT UINT32_MAX

struct cd_cuts {
    int32_t *items; /* ascending, from 0 to the extent */
    size_t count, capacity;
};

/* A tile that holds copies of some of this one's cells. */
struct cd_target {
    uint32_t tile;
    ptrdiff_t shift;
    const uint64_t *cells;  /* a bit for each slot */
    const uint32_t *octets; /* the first slot of each octet that has any, then CD_NO_SLOT */
    size_t octet_count, cell_count;
};

/* Slots that tiles of one size have in common. The list is made only for targets and whole tiles. */
struct cd_shape {
    const uint64_t *cells;
    const uint32_t *octets;
    size_t octet_count, cell_count;
};

struct cd_tile_zone {
    uint32_t rules;
    const uint64_t *cells;
    size_t first_word, end_word; /* of those that have any */
};

/* What never changes about a tile. All but the terminals are worked out by the process that runs it. */
struct cd_tile {
    uint32_t first_cell;
    uint32_t first_inlet, inlets, first_outlet, outlets;
    const uint64_t *interior;
    const uint32_t *octets; /* the first slot of each that has any of the interior */
    size_t octet_count;
    const uint64_t *rim, *mirrored; /* the cells that have copies in other tiles, and in this one */
    const uint64_t *rim_targets;    /* for each word, a bit for each target that has cells in it, modulo 64 */
    const uint64_t *linked;         /* the cells with terminals; NULL if there are none */
    struct cd_point corner;         /* its first cell */
    struct cd_tile_zone *zones;
    struct cd_target *targets, *mirrors; /* the mirrors are this tile, across a wrapped border */
    size_t zone_count, target_count, mirror_count;
};

/* Slots that read a given one, as bits from the slot that lies `first` after it. */
struct cd_readers {
    ptrdiff_t first;
    uint64_t cells;
};

struct cd_layout {
    struct cd_cuts cuts[WEFT_MOST_DIMENSIONS];
    struct cd_tile *tiles; /* in row-major order */
    size_t tile_count;
    weft_id first_object;

    struct cd_point *reach;       /* the neighbours' offsets, brought within the space's size */
    struct cd_point below, above; /* the halo's depth */
    size_t inner_axis;            /* the one with stride 1 */
    ptrdiff_t stride[WEFT_MOST_DIMENSIONS];
    size_t origin, slots;                /* the slot of a tile's first cell, and a plane's size */
    size_t words;                        /* a bitmap's size, in whole blocks */
    ptrdiff_t *offsets;                  /* of each neighbour */
    size_t forward_reach;                /* the greatest of them, or 0 */
    struct cd_reach *reaches;            /* the offsets, in ascending order */
    CD_ARRAY(struct cd_readers) readers; /* of any one slot, in ascending order and 64 or more apart */
    CD_ARRAY(ptrdiff_t) reader_blocks;   /* how many blocks from a slot its readers may lie */
    bool reads_itself;                   /* one of the offsets is 0 */
    uint32_t *cell_of;                   /* by slot: the cell, less the tile's first */

    /* The first plane of each part of a tile's state. The visible values come first. */
    size_t visible_planes, last_plane, due_plane, variable_plane, quantum_plane, planes;
    size_t entry_planes; /* those output together: a port's, or under inertial delay all the ports' */

    struct cd_map bitmap_index;
    CD_ARRAY(struct cd_shape) shapes;
};

/* space/tiling.c */
void cd_choose_cuts(struct cd_space *space);
void cd_write_cuts(const struct cd_space *space, struct cd_bytes *tiling);
void cd_read_cuts(struct cd_space *space, struct cd_bytes *tiling, size_t *at);
void cd_check_shares(struct cd_space *space, const char *file_at);
struct cd_box cd_tile_box(const struct cd_space *space, size_t tile);
size_t cd_piece_at(const struct cd_cuts *cuts, int32_t coordinate);
uint32_t cd_tile_at(const struct cd_space *space, const struct cd_point *point);

/* space/placement.c: once the tiles are objects. */
void cd_place_tiles(const struct cd_space *space);

/* space/layout.c */
void cd_layout_begin(struct cd_space *space);
void cd_layout_finish(struct cd_space *space);
void cd_tile_prepare(struct cd_space *space, size_t tile);

/* For each slot of a tile, how far it lies along an axis from the first cell. */
double *cd_positions_along(struct cd_space *space, size_t axis);

/* The slot of a point in or around the tile that covers `box`. */
size_t cd_slot_at(const struct cd_space *space, const struct cd_box *box, const struct cd_point *point);
struct cd_box cd_with_halo(const struct cd_space *space, const struct cd_box *box);

/* The slots of `part`, which lies in or around the tile that covers `box`. Shared, and never freed. */
const uint64_t *cd_bitmap_of(struct cd_space *space, const struct cd_box *box, const struct cd_box *part);

static inline bool cd_test_bit(const uint64_t *bitmap, size_t bit)
{
    return bitmap[bit / 64] >> bit % 64 & 1;
}

#endif
