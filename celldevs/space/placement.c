/* Which rank gets each tile. */
#include <string.h>

#include "initial/initial.h"
#include "space/layout.h"
#include "space/placement.h"

/* Halves the ranks and the longest side of their block until one rank is left. */
static int block_rank(const struct cd_space *space, const struct cd_box *tile, int ranks)
{
    double low[WEFT_MOST_DIMENSIONS] = {0}, size[WEFT_MOST_DIMENSIONS] = {0};
    for (size_t d = 0; d < space->dimensions; d++)
        size[d] = space->layout->cuts[d].count > 2 ? space->extent.at[d] : 0;
    int first = 0;
    while (ranks > 1) {
        size_t axis = 0;
        for (size_t d = 1; d < space->dimensions; d++)
            axis = size[d] > size[axis] ? d : axis;
        int lower = ranks / 2;
        double part = size[axis] * lower / ranks;
        bool upper = (tile->low.at[axis] + tile->high.at[axis]) / 2.0 >= low[axis] + part;
        first += upper ? lower : 0;
        low[axis] += upper ? part : 0;
        size[axis] = upper ? size[axis] - part : part;
        ranks = upper ? ranks - lower : lower;
    }
    return first;
}

static int tile_rank(const struct cd_space *space, const char *partition, size_t tile)
{
    const struct cd_layout *layout = space->layout;
    size_t ranks = (size_t)weft_ranks(space->model->context.sim);
    struct cd_box box = cd_tile_box(space, tile);
    if (ranks == 1)
        return 0;
    for (size_t i = 0; i < space->shares.count; i++) {
        struct cd_box overlap = box;
        if (cd_intersect(&overlap, &space->shares.items[i].box, space->dimensions))
            return space->shares.items[i].rank;
    }
    if (!strcmp(partition, "blocks"))
        return block_rank(space, &box, (int)ranks);
    if (!strcmp(partition, "round-robin"))
        return (int)((tile + space->index) % ranks);
    size_t rows = layout->cuts[0].count - 1;
    /* Rows are dealt in turn, and each column starts half-way round from the last. A straight front then has
     * every rank unless it lies along a row; other strides fail on several slopes. */
    if (!strcmp(partition, "lattice"))
        return (int)((tile / (layout->tile_count / rows) + tile % (layout->tile_count / rows) * (ranks / 2)) %
                     ranks);
    if (!strcmp(partition, "stripes") && rows >= ranks)
        return (int)(tile / (layout->tile_count / rows) % ranks);
    return (int)(tile * ranks / layout->tile_count);
}

bool cd_has_shared_front(const struct cd_space *space)
{
    return weft_ranks(space->model->context.sim) > 2 && !strcmp(space->model->options.partition, "auto") &&
           cd_space_lookahead(space) == 0 && cd_starts_nearly_uniform(space);
}

/* In a nearly uniform space the work tends to spread from a few places, and stripes keep every rank on its
 * front. Otherwise rows are as even, and have less border. */
static const char *choose_partition(const struct cd_space *space)
{
    const char *wanted = space->model->options.partition;
    if (strcmp(wanted, "auto") != 0)
        return wanted;
    if (cd_has_shared_front(space))
        return "lattice";
    return weft_ranks(space->model->context.sim) > 1 && cd_starts_nearly_uniform(space) ? "stripes" : "rows";
}

void cd_place_tiles(const struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    const struct cd_layout *layout = space->layout;
    const char *partition = choose_partition(space);
    /* Only a partition file says where tiles must stay. */
    weft_status (*place)(weft_sim *, weft_id, int) = space->shares.count ? weft_place : weft_suggest;
    for (size_t tile = 0; tile < layout->tile_count; tile++)
        cd_check(
            context, NULL,
            place(context->sim, layout->first_object + (weft_id)tile, tile_rank(space, partition, tile)));
}
