/* Where a space is cut. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "initial/initial.h"
#include "native/listing.h"
#include "space/layout.h"
#include "space/placement.h"

/* A default tile's values and pending outputs fit a second-level cache together. */
enum { TILE_CELLS = 16384, LONGEST_ROW = 256, MOST_TILES = 1 << 24 };

/* For fractions, larger tiles save more in borders than they cost in misses, so long as the ranks can share
 * them. */
enum { LARGE_TILE = 4, LARGE_TILES_A_RANK = 8, LONE_PLANE_TILE = 10 };

/* With no lookahead, activity is usually sparse and moves about. Tiles are then square, as it may run either
 * way, and more than two ranks need finer ones to share it. Those for a spreading front are finer still,
 * since its calls touch a cell or two whatever their size, and flat, so that a short stretch of it crosses
 * many rows.
 */
enum {
    SPARSE_SIDE = 112,
    WHOLE_SPARSE_SIDE = 176, /* bytes leave room in the cache, and fewer calls cost less to save and follow */
    SPARSE_TILES_A_RANK = 20,
    LEAST_SPARSE_CELLS = 1024,
    FRONT_TILES_A_RANK_SQUARED = 32,
    LEAST_FRONT_CELLS = 512,
    FRONT_FLATTENING = 2
};

static int32_t pieces(int32_t extent, int32_t side)
{
    return (extent - 1) / side + 1;
}

static double product(const struct cd_space *space, const struct cd_point *sides, bool of_pieces)
{
    double total = 1;
    for (size_t d = 0; d < space->dimensions; d++)
        total *= of_pieces ? pieces(space->extent.at[d], sides->at[d]) : sides->at[d];
    return total;
}

/* Whole numbers may be kept as bytes. */
static int32_t tile_scale(const struct cd_space *space, int ranks)
{
    if (space->rule || cd_space_lookahead(space) == 0 || cd_keeps_cells_whole(&space->program))
        return 1;
    bool has_planes = space->program.ports.count * space->program.width > 1;
    if (ranks == 1)
        return has_planes ? LARGE_TILE : LONE_PLANE_TILE;
    bool is_thick = space->dimensions > 2 || has_planes;
    return is_thick && space->cells / (size_t)ranks >= (size_t)LARGE_TILES_A_RANK * LARGE_TILE * TILE_CELLS
               ? LARGE_TILE
               : 1;
}

/* The axis whose side is longest for its halo, counting rows as cheaper than other sides. */
static size_t axis_to_halve(const struct cd_space *space, const struct cd_point *sides, int32_t halos_a_side,
                            int32_t scale)
{
    const struct cd_layout *layout = space->layout;
    size_t best = CD_NO_AXIS;
    double longest = 0;
    for (size_t d = 0; d < space->dimensions; d++) {
        int32_t halo = layout->below.at[d] + layout->above.at[d];
        bool is_row = d == layout->inner_axis && sides->at[d] <= scale * LONGEST_ROW;
        double length = sides->at[d] / (is_row ? 4.0 * scale : 1.0);
        if (sides->at[d] > 1 && sides->at[d] > (int64_t)halos_a_side * halo && length > longest) {
            longest = length;
            best = d;
        }
    }
    return best;
}

static struct cd_point sparse_sides(const struct cd_space *space, int ranks)
{
    struct cd_point sides = space->extent;
    bool front = cd_has_shared_front(space);
    double share = (double)space->cells / ranks;
    double side = sqrt(front ? fmax(share / ranks / FRONT_TILES_A_RANK_SQUARED, LEAST_FRONT_CELLS)
                             : fmax(share / SPARSE_TILES_A_RANK, LEAST_SPARSE_CELLS));
    for (size_t d = 0; d < space->dimensions; d++) {
        double wanted = !front || d > 1 ? side : d ? side * FRONT_FLATTENING : side / FRONT_FLATTENING;
        sides.at[d] = (int32_t)fmin(
            sides.at[d], fmax(wanted, 4 * (space->layout->below.at[d] + space->layout->above.at[d])));
    }
    return sides;
}

/* For one or two ranks and no lookahead: the side of square tiles, or 0 if the space should not have them. */
static int32_t broad_side(const struct cd_space *space)
{
    const struct cd_layout *layout = space->layout;
    bool is_broad = space->inertial && space->dimensions > 1 && space->cells > TILE_CELLS;
    for (size_t d = 0; d < 2 && is_broad; d++)
        is_broad = space->extent.at[d] > SPARSE_SIDE &&
                   4 * (layout->below.at[d] + layout->above.at[d]) < SPARSE_SIDE;
    if (!is_broad || cd_starts_nearly_uniform(space))
        return 0;
    bool is_large =
        space->dimensions == 2 && space->cells > (size_t)4 * WHOLE_SPARSE_SIDE * WHOLE_SPARSE_SIDE;
    return is_large && !space->rule && cd_keeps_cells_whole(&space->program) ? WHOLE_SPARSE_SIDE
                                                                             : SPARSE_SIDE;
}

static struct cd_point default_sides(const struct cd_space *space)
{
    int ranks = weft_ranks(space->model->context.sim);
    bool is_sparse = cd_space_lookahead(space) <= 0;
    int32_t side = is_sparse && ranks <= 2 ? broad_side(space) : 0;
    struct cd_point sides = is_sparse && ranks > 2 ? sparse_sides(space, ranks) : space->extent;
    for (size_t d = 0; side && d < 2; d++)
        sides.at[d] = sides.at[d] < side ? sides.at[d] : side;
    int32_t scale = side == WHOLE_SPARSE_SIDE ? 2 : tile_scale(space, ranks);
    for (size_t axis; product(space, &sides, false) > scale * TILE_CELLS &&
                      (axis = axis_to_halve(space, &sides, 4, scale)) != CD_NO_AXIS;)
        sides.at[axis] = (sides.at[axis] + 1) / 2;
    for (size_t axis; product(space, &sides, true) < ranks &&
                      (axis = axis_to_halve(space, &sides, 0, scale)) != CD_NO_AXIS;)
        sides.at[axis] = (sides.at[axis] + 1) / 2;
    return sides;
}

static int compare_coordinates(const void *left, const void *right)
{
    int32_t a = *(const int32_t *)left, b = *(const int32_t *)right;
    return (a > b) - (a < b);
}

/* Adds the edges of the partition file's boxes, so that no tile straddles two ranks. */
static void finish_cuts(const struct cd_space *space, size_t axis, struct cd_cuts *cuts)
{
    struct cd_context *context = &space->model->context;
    CD_PUSH(context, *cuts, 0);
    CD_PUSH(context, *cuts, space->extent.at[axis]);
    for (size_t i = 0; i < space->shares.count; i++) {
        CD_PUSH(context, *cuts, space->shares.items[i].box.low.at[axis]);
        CD_PUSH(context, *cuts, space->shares.items[i].box.high.at[axis]);
    }
    qsort(cuts->items, cuts->count, sizeof *cuts->items, compare_coordinates);
    size_t kept = 1;
    for (size_t i = 1; i < cuts->count; i++)
        if (cuts->items[i] != cuts->items[kept - 1])
            cuts->items[kept++] = cuts->items[i];
    cuts->count = kept;
}

static _Noreturn void too_many_tiles(const struct cd_space *space)
{
    cd_error(&space->model->context, space->at,
             "%s would have over %d tiles; use a larger tile, or a simpler partition", space->name,
             MOST_TILES);
}

static size_t count_pieces(const struct cd_space *space, const struct cd_cuts *cuts)
{
    size_t count = 1;
    for (size_t d = 0; d < space->dimensions; d++) {
        count *= cuts[d].count - 1;
        if (count > MOST_TILES)
            too_many_tiles(space);
    }
    return count;
}

void cd_choose_cuts(struct cd_space *space)
{
    struct cd_point sides = default_sides(space);
    for (size_t d = 0; d < space->dimensions && space->model->options.tile; d++)
        sides.at[d] = space->model->options.tile;
    if (product(space, &sides, true) > MOST_TILES)
        too_many_tiles(space);
    for (size_t d = 0; d < space->dimensions; d++) {
        int64_t extent = space->extent.at[d], count = pieces(space->extent.at[d], sides.at[d]);
        for (int64_t i = 1; i < count; i++)
            CD_PUSH(&space->model->context, space->layout->cuts[d], (int32_t)(i * extent / count));
        finish_cuts(space, d, &space->layout->cuts[d]);
    }
    space->layout->tile_count = count_pieces(space, space->layout->cuts);
}

/* Each axis's cuts as 32-bit numbers; the last is the extent, which also ends the list. */
void cd_write_cuts(const struct cd_space *space, struct cd_bytes *tiling)
{
    for (size_t d = 0; d < space->dimensions; d++)
        cd_append(&space->model->context, tiling, space->layout->cuts[d].items,
                  space->layout->cuts[d].count * sizeof(int32_t));
}

void cd_read_cuts(struct cd_space *space, struct cd_bytes *tiling, size_t *at)
{
    struct cd_context *context = &space->model->context;
    for (size_t d = 0; d < space->dimensions; d++) {
        for (int32_t last = -1, cut = -1; last != space->extent.at[d]; last = cut, *at += sizeof cut) {
            if (tiling->count - *at >= sizeof cut)
                memcpy(&cut, tiling->items + *at, sizeof cut);
            if (cut <= last || cut > space->extent.at[d] || (last < 0 && cut))
                cd_error(context, NULL, "the checkpoint was made from a different model: %s has another size",
                         space->name);
            CD_PUSH(context, space->layout->cuts[d], cut);
        }
    }
    space->layout->tile_count = count_pieces(space, space->layout->cuts);
}

size_t cd_piece_at(const struct cd_cuts *cuts, int32_t coordinate)
{
    size_t low = 0, high = cuts->count - 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(cuts->items[middle] <= coordinate ? &low : &high) = middle;
    }
    return low;
}

static struct cd_box piece_box(const struct cd_space *space, const struct cd_cuts *cuts, size_t piece)
{
    struct cd_box box = {{{0}}, {{0}}};
    for (size_t d = space->dimensions; d--; piece /= cuts[d].count - 1) {
        // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): every axis has a cut at each end
        box.low.at[d] = cuts[d].items[piece % (cuts[d].count - 1)];
        box.high.at[d] = cuts[d].items[piece % (cuts[d].count - 1) + 1];
    }
    return box;
}

struct cd_box cd_tile_box(const struct cd_space *space, size_t tile)
{
    return piece_box(space, space->layout->cuts, tile);
}

uint32_t cd_tile_at(const struct cd_space *space, const struct cd_point *point)
{
    const struct cd_cuts *cuts = space->layout->cuts;
    size_t tile = 0;
    for (size_t d = 0; d < space->dimensions; d++)
        tile = tile * (cuts[d].count - 1) + cd_piece_at(&cuts[d], point->at[d]);
    return (uint32_t)tile;
}

/* Cut at every box's edges, the space falls into pieces that each lie wholly in a box or outside it. */
void cd_check_shares(struct cd_space *space, const char *file_at)
{
    struct cd_context *context = &space->model->context;
    struct cd_cuts cuts[WEFT_MOST_DIMENSIONS] = {{0}};
    char name[CD_POSITION_SIZE];
    for (size_t d = 0; d < space->dimensions; d++)
        finish_cuts(space, d, &cuts[d]);
    size_t count = count_pieces(space, cuts);
    uint32_t *owner = cd_new(context, count, sizeof *owner);
    for (size_t i = 0; i < space->shares.count; i++) {
        const struct cd_share *share = &space->shares.items[i];
        struct cd_box range = {{{0}}, {{0}}};
        for (size_t d = 0; d < space->dimensions; d++) {
            range.low.at[d] = (int32_t)cd_piece_at(&cuts[d], share->box.low.at[d]);
            range.high.at[d] = (int32_t)cd_piece_at(&cuts[d], share->box.high.at[d] - 1) + 1;
        }
        struct cd_point at = range.low;
        do {
            size_t piece = 0;
            for (size_t d = 0; d < space->dimensions; d++)
                piece = piece * (cuts[d].count - 1) + (size_t)at.at[d];
            struct cd_box box = piece_box(space, cuts, piece);
            if (owner[piece])
                cd_error(context, share->at, "the cell %s is assigned twice, to ranks %d and %d",
                         cd_cell_name(space, &box.low, name), space->shares.items[owner[piece] - 1].rank,
                         share->rank);
            owner[piece] = (uint32_t)i + 1;
        } while (cd_next_point(&range, space->dimensions, CD_NO_AXIS, &at));
    }
    for (size_t piece = 0; piece < count; piece++) {
        struct cd_box box = piece_box(space, cuts, piece);
        if (!owner[piece])
            cd_error(context, file_at, "the cell %s is left out: it is not assigned to any rank",
                     cd_cell_name(space, &box.low, name));
    }
}
