/* Slots, halos, and which tiles hold copies of which cells. */
#include "space/layout.h"

#include <stdlib.h>
#include <string.h>

#define MOST_SLOTS ((size_t)1 << 30)
enum { LEAST_SLACK = 4 };

/* Wrapped, an offset is as good as the nearest one to the same cell. Otherwise any offset as long as the
 * space leaves it from every cell. Either way a halo is never deeper than the space. */
static int32_t reach_of(const struct cd_space *space, size_t axis, int32_t offset)
{
    int32_t extent = space->extent.at[axis];
    if (!space->wrapped)
        return offset > extent ? extent : offset < -extent ? -extent : offset;
    int32_t forward = (offset % extent + extent) % extent;
    return forward > extent / 2 ? forward - extent : forward;
}

void cd_layout_begin(struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    struct cd_layout *layout = space->layout = cd_new(context, 1, sizeof *layout);
    layout->reach = cd_new(context, space->neighbors.count, sizeof *layout->reach);
    for (size_t d = 0; d < space->dimensions; d++) {
        for (size_t n = 0; n < space->neighbors.count; n++) {
            int32_t reach = layout->reach[n].at[d] = reach_of(space, d, space->neighbors.items[n].at[d]);
            layout->below.at[d] = -reach > layout->below.at[d] ? -reach : layout->below.at[d];
            layout->above.at[d] = reach > layout->above.at[d] ? reach : layout->above.at[d];
        }
        /* Vectors run along the last axis, unless it is a few layers beside a much longer one. */
        if (space->extent.at[d] >= 32 || 2 * space->extent.at[d] > space->extent.at[layout->inner_axis])
            layout->inner_axis = d;
    }
}

static struct cd_box largest_tile(const struct cd_space *space)
{
    struct cd_box box = {{{0}}, {{0}}};
    for (size_t d = 0; d < space->dimensions; d++) {
        const struct cd_cuts *cuts = &space->layout->cuts[d];
        for (size_t i = 1; i < cuts->count; i++)
            if (cuts->items[i] - cuts->items[i - 1] > box.high.at[d])
                box.high.at[d] = cuts->items[i] - cuts->items[i - 1];
    }
    return box;
}

static void set_strides(struct cd_space *space, const struct cd_box *largest)
{
    struct cd_layout *layout = space->layout;
    size_t slots = 1, cells = 1;
    for (size_t i = 0; i < space->dimensions; i++) {
        size_t d = (layout->inner_axis + space->dimensions - i) % space->dimensions;
        layout->stride[d] = (ptrdiff_t)slots;
        layout->origin += (size_t)layout->below.at[d] * slots;
        slots *= (size_t)largest->high.at[d] + (size_t)layout->below.at[d] + (size_t)layout->above.at[d];
        cells *= (size_t)largest->high.at[d];
        if (slots > MOST_SLOTS)
            cd_error(&space->model->context, space->at,
                     "a tile of %s and the neighbours around it are over the limit of %zu cells", space->name,
                     MOST_SLOTS);
    }
    /* Vectors may reach past the ends of a plane. */
    size_t slack = cells >= CD_DENSE_FROM ? CD_LANES : LEAST_SLACK;
    layout->origin += slack;
    layout->slots = (slots + 2 * slack + LEAST_SLACK - 1) / LEAST_SLACK * LEAST_SLACK;
    layout->words = (layout->slots + CD_BLOCK - 1) / CD_BLOCK * CD_BLOCK_WORDS;
}

static int compare_offsets(const void *left, const void *right)
{
    ptrdiff_t a = *(const ptrdiff_t *)left, b = *(const ptrdiff_t *)right;
    return (a > b) - (a < b);
}

static void set_planes(struct cd_space *space)
{
    struct cd_layout *layout = space->layout;
    const struct cd_options *options = &space->model->options;
    layout->visible_planes = layout->last_plane = space->program.ports.count * space->program.width;
    layout->due_plane = layout->last_plane + (space->inertial ? layout->visible_planes : 0);
    layout->variable_plane = layout->due_plane + space->inertial;
    layout->quantum_plane = layout->variable_plane + space->program.variables.count * space->program.width;
    layout->planes = layout->quantum_plane + (options->quantum > 0);
    layout->entry_planes = space->inertial ? layout->visible_planes : space->program.width;
    if (layout->planes > CD_MOST_PLANES)
        cd_error(&space->model->context, space->at, "a cell of %s would hold over %d numbers", space->name,
                 CD_MOST_PLANES);
}

static void find_readers(struct cd_space *space, const ptrdiff_t *sorted_offsets)
{
    struct cd_layout *layout = space->layout;
    struct cd_readers *run = NULL;
    layout->readers.items = cd_new(&space->model->context, space->neighbors.count, sizeof *run);
    for (size_t n = space->neighbors.count; n--;) {
        ptrdiff_t reader = -sorted_offsets[n];
        if (!run || reader - run->first >= 64) {
            run = &layout->readers.items[layout->readers.count++];
            run->first = reader;
        }
        run->cells |= 1ULL << (reader - run->first);
    }
}

static void find_reaches(struct cd_space *space)
{
    struct cd_layout *layout = space->layout;
    size_t count = space->neighbors.count;
    ptrdiff_t *sorted = cd_new(&space->model->context, count, sizeof *sorted), bytes = 0;
    memcpy(sorted, layout->offsets, count * sizeof *sorted);
    qsort(sorted, count, sizeof *sorted, compare_offsets);
    layout->reaches = cd_new(&space->model->context, count, sizeof *layout->reaches);
    for (size_t n = 0; n < count; n++) {
        if (!n || sorted[n] - 8 * bytes >= 64)
            bytes = sorted[n] >> 3;
        uint64_t bits = (uint64_t)(sorted[n] - 8 * bytes);
        layout->reads_itself |= !sorted[n];
        layout->reaches[n] = (struct cd_reach){bytes, bits, 64 - bits, 1};
    }
    for (size_t n = count; n-- > 1;)
        if (layout->reaches[n - 1].bytes == layout->reaches[n].bytes)
            layout->reaches[n - 1].in_row += layout->reaches[n].in_row;
    find_readers(space, sorted);
}

static void find_reader_blocks(struct cd_space *space)
{
    struct cd_layout *layout = space->layout;
    size_t count = 2 * space->neighbors.count;
    ptrdiff_t *blocks = layout->reader_blocks.items = cd_new(&space->model->context, count, sizeof *blocks);
    for (size_t i = 0; i < count; i++) {
        ptrdiff_t reader = (i % 2 ? CD_BLOCK - 1 : 0) - layout->offsets[i / 2];
        blocks[i] = reader / CD_BLOCK - (reader % CD_BLOCK < 0);
    }
    qsort(blocks, count, sizeof *blocks, compare_offsets);
    for (size_t i = 0; i < count; i++)
        if (!i || blocks[i] != blocks[i - 1])
            blocks[layout->reader_blocks.count++] = blocks[i];
}

void cd_layout_finish(struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    struct cd_layout *layout = space->layout;
    struct cd_box largest = largest_tile(space);
    set_strides(space, &largest);
    set_planes(space);
    layout->tiles = cd_new(context, layout->tile_count, sizeof *layout->tiles);
    layout->offsets = cd_new(context, space->neighbors.count, sizeof *layout->offsets);
    for (size_t n = 0; n < space->neighbors.count; n++) {
        for (size_t d = 0; d < space->dimensions; d++)
            layout->offsets[n] += layout->reach[n].at[d] * layout->stride[d];
        if (layout->offsets[n] > (ptrdiff_t)layout->forward_reach)
            layout->forward_reach = (size_t)layout->offsets[n];
    }
    find_reaches(space);
    find_reader_blocks(space);
    layout->cell_of = cd_new(context, layout->slots + CD_OCTET, sizeof *layout->cell_of);
    struct cd_point point = largest.low;
    do
        layout->cell_of[cd_slot_at(space, &largest, &point)] = cd_cell_at(space, &point);
    while (cd_next_point(&largest, space->dimensions, CD_NO_AXIS, &point));
}

double *cd_positions_along(struct cd_space *space, size_t axis)
{
    double *positions =
        cd_new_aligned(&space->model->context, (space->layout->slots + CD_OCTET) * sizeof(double));
    struct cd_box largest = largest_tile(space);
    struct cd_point point = largest.low;
    do
        positions[cd_slot_at(space, &largest, &point)] = point.at[axis];
    while (cd_next_point(&largest, space->dimensions, CD_NO_AXIS, &point));
    return positions;
}

size_t cd_slot_at(const struct cd_space *space, const struct cd_box *box, const struct cd_point *point)
{
    ptrdiff_t slot = (ptrdiff_t)space->layout->origin;
    for (size_t d = 0; d < space->dimensions; d++)
        slot += (point->at[d] - box->low.at[d]) * space->layout->stride[d];
    return (size_t)slot;
}

struct cd_box cd_with_halo(const struct cd_space *space, const struct cd_box *box)
{
    struct cd_box padded = *box;
    for (size_t d = 0; d < space->dimensions; d++) {
        padded.low.at[d] -= space->layout->below.at[d];
        padded.high.at[d] += space->layout->above.at[d];
    }
    return padded;
}

static struct cd_shape *shape_of(struct cd_space *space, const struct cd_box *box, const struct cd_box *part)
{
    struct cd_context *context = &space->model->context;
    struct cd_layout *layout = space->layout;
    int32_t key[2 * WEFT_MOST_DIMENSIONS];
    for (size_t d = 0; d < space->dimensions; d++) {
        key[2 * d] = part->low.at[d] - box->low.at[d];
        key[2 * d + 1] = part->high.at[d] - box->low.at[d];
    }
    size_t *index = cd_map_slot(context, &layout->bitmap_index, key, 2 * space->dimensions * sizeof *key);
    if (*index)
        return &layout->shapes.items[*index - 1];
    uint64_t *bitmap = cd_new(context, layout->words, sizeof *bitmap);
    size_t length = (size_t)(part->high.at[layout->inner_axis] - part->low.at[layout->inner_axis]);
    struct cd_point row = part->low;
    do
        for (size_t slot = cd_slot_at(space, box, &row), end = slot + length; slot < end; slot++)
            bitmap[slot / 64] |= 1ULL << slot % 64;
    while (cd_next_point(part, space->dimensions, layout->inner_axis, &row));
    CD_PUSH(context, layout->shapes, (struct cd_shape){bitmap});
    *index = layout->shapes.count;
    return &layout->shapes.items[*index - 1];
}

const uint64_t *cd_bitmap_of(struct cd_space *space, const struct cd_box *box, const struct cd_box *part)
{
    return shape_of(space, box, part)->cells;
}

static const struct cd_shape *with_octets(struct cd_space *space, struct cd_shape *shape)
{
    if (shape->octets)
        return shape;
    CD_ARRAY(uint32_t) octets = {0};
    for (uint32_t slot = 0; slot < space->layout->slots; slot += CD_OCTET)
        if (shape->cells[slot / 64] >> slot % 64 & UINT8_MAX)
            CD_PUSH(&space->model->context, octets, slot);
    for (size_t word = 0; word < space->layout->words; word++)
        shape->cell_count += cd_count_bits(shape->cells[word]);
    shape->octet_count = octets.count;
    CD_PUSH(&space->model->context, octets, CD_NO_SLOT);
    shape->octets = octets.items;
    return shape;
}

static struct cd_tile_zone zone_of(uint32_t rules, const uint64_t *cells, size_t words)
{
    struct cd_tile_zone zone = {rules, cells, 0, words};
    while (zone.end_word && !cells[zone.end_word - 1])
        zone.end_word--;
    while (zone.first_word < zone.end_word && !cells[zone.first_word])
        zone.first_word++;
    return zone;
}

/* Gives each cell to the last zone that holds it, with one bitmap for each set of rules. */
static void find_zones(struct cd_space *space, struct cd_tile *tile, const struct cd_box *box)
{
    struct cd_context *context = &space->model->context;
    size_t words = space->layout->words;
    if (space->zones.count == 1) {
        tile->zones = cd_new(context, 1, sizeof *tile->zones);
        tile->zones[0] = (struct cd_tile_zone){space->zones.items[0].rules, tile->interior, 0, words};
        tile->zone_count = space->rule || tile->zones[0].rules != CD_NO_RULES;
        return;
    }
    size_t sets = space->program.sets.count;
    uint64_t *taken = cd_resize(context, NULL, words + 1, sizeof *taken);
    uint64_t **by_set = cd_resize(context, NULL, sets + 1, sizeof(uint64_t *));
    for (size_t z = space->zones.count; z--;) {
        struct cd_zone zone = space->zones.items[z];
        if (zone.rules == CD_NO_RULES || !cd_intersect(&zone.box, box, space->dimensions))
            continue;
        const uint64_t *cells = cd_bitmap_of(space, box, &zone.box);
        if (!by_set[zone.rules]) {
            by_set[zone.rules] = cd_new(context, words, sizeof *taken);
            tile->zone_count++;
        }
        for (size_t w = 0; w < words; w++) {
            by_set[zone.rules][w] |= cells[w] & ~taken[w];
            taken[w] |= cells[w];
        }
    }
    tile->zones = cd_new(context, tile->zone_count, sizeof *tile->zones);
    for (size_t set = 0, used = 0; set < sets; set++)
        if (by_set[set])
            tile->zones[used++] = zone_of((uint32_t)set, by_set[set], words);
    cd_resize(context, taken, 0, 0);
    cd_resize(context, by_set, 0, 0);
}

/* A tile in the endless repetition of a wrapped space, as its piece along each axis, counted from the
 * space's own first. */
struct images {
    struct cd_point *items;
    size_t count, capacity;
};

static int32_t floor_divide(int32_t a, int32_t b)
{
    return a / b - (a % b < 0);
}

static int32_t image_piece(const struct cd_space *space, size_t axis, int32_t coordinate)
{
    const struct cd_cuts *cuts = &space->layout->cuts[axis];
    int32_t lap = floor_divide(coordinate, space->extent.at[axis]);
    return lap * (int32_t)(cuts->count - 1) +
           (int32_t)cd_piece_at(cuts, coordinate - lap * space->extent.at[axis]);
}

static void add_readers(struct cd_space *space, const struct cd_box *box, const struct cd_point *reach,
                        struct images *images)
{
    struct cd_box readers = *box, whole = {.high = space->extent}, range = {{{0}}, {{0}}};
    for (size_t d = 0; d < space->dimensions; d++) {
        readers.low.at[d] -= reach->at[d];
        readers.high.at[d] -= reach->at[d];
    }
    if (!space->wrapped && !cd_intersect(&readers, &whole, space->dimensions))
        return;
    for (size_t d = 0; d < space->dimensions; d++) {
        range.low.at[d] = image_piece(space, d, readers.low.at[d]);
        range.high.at[d] = image_piece(space, d, readers.high.at[d] - 1) + 1;
    }
    struct cd_point image = range.low;
    do
        CD_PUSH(&space->model->context, *images, image);
    while (cd_next_point(&range, space->dimensions, CD_NO_AXIS, &image));
}

static int compare_images(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(struct cd_point));
}

static struct cd_target target_at(struct cd_space *space, const struct cd_box *box,
                                  const struct cd_point *image)
{
    struct cd_box there = {{{0}}, {{0}}};
    size_t tile = 0;
    for (size_t d = 0; d < space->dimensions; d++) {
        const struct cd_cuts *cuts = &space->layout->cuts[d];
        int32_t count = (int32_t)(cuts->count - 1), lap = floor_divide(image->at[d], count),
                piece = image->at[d] - lap * count;
        there.low.at[d] = cuts->items[piece] + lap * space->extent.at[d];
        there.high.at[d] = cuts->items[piece + 1] + lap * space->extent.at[d];
        tile = tile * (size_t)count + (size_t)piece;
    }
    struct cd_box copied = cd_with_halo(space, &there);
    cd_intersect(&copied, box, space->dimensions);
    ptrdiff_t shift =
        (ptrdiff_t)cd_slot_at(space, &there, &copied.low) - (ptrdiff_t)cd_slot_at(space, box, &copied.low);
    const struct cd_shape *shape = with_octets(space, shape_of(space, box, &copied));
    return (struct cd_target){(uint32_t)tile,   shift, shape->cells, shape->octets, shape->octet_count,
                              shape->cell_count};
}

static void find_targets(struct cd_space *space, size_t index, const struct cd_box *box)
{
    struct cd_context *context = &space->model->context;
    struct cd_tile *tile = &space->layout->tiles[index];
    struct images images = {0};
    for (size_t n = 0; n < space->neighbors.count; n++)
        add_readers(space, box, &space->layout->reach[n], &images);
    if (images.count)
        qsort(images.items, images.count, sizeof *images.items, compare_images);
    size_t distinct = 0;
    for (size_t i = 0; i < images.count; i++)
        if (!distinct || compare_images(&images.items[i], &images.items[distinct - 1]))
            images.items[distinct++] = images.items[i];

    size_t words = space->layout->words;
    uint64_t *rim = cd_new(context, 3 * words, sizeof *rim), *rim_targets = rim + words,
             *mirrored = rim + 2 * words;
    tile->targets = cd_new(context, distinct, sizeof *tile->targets);
    tile->mirrors = tile->targets + distinct;
    for (size_t i = 0; i < distinct; i++) {
        struct cd_target target = target_at(space, box, &images.items[i]);
        if (target.tile != index) {
            for (size_t w = 0; w < words; w++) {
                rim[w] |= target.cells[w];
                rim_targets[w] |= (uint64_t)(target.cells[w] != 0) << tile->target_count % 64;
            }
            tile->targets[tile->target_count++] = target;
        } else if (target.shift) {
            for (size_t w = 0; w < words; w++)
                mirrored[w] |= target.cells[w];
            *--tile->mirrors = target;
            tile->mirror_count++;
        }
    }
    tile->rim = rim;
    tile->rim_targets = rim_targets;
    tile->mirrored = mirrored;
    cd_resize(context, images.items, 0, 0);
}

static void find_linked(struct cd_space *space, struct cd_tile *tile, const struct cd_box *box)
{
    uint64_t *linked = cd_new(&space->model->context, space->layout->words, sizeof *linked);
    for (size_t i = 0; i < (size_t)tile->inlets + tile->outlets; i++) {
        const struct cd_terminal *terminal =
            i < tile->inlets ? &space->inlets.items[tile->first_inlet + i]
                             : &space->outlets.items[tile->first_outlet + i - tile->inlets];
        struct cd_point point = cd_point_of(space, terminal->cell);
        size_t slot = cd_slot_at(space, box, &point);
        linked[slot / 64] |= 1ULL << slot % 64;
    }
    tile->linked = linked;
}

void cd_tile_prepare(struct cd_space *space, size_t index)
{
    struct cd_tile *tile = &space->layout->tiles[index];
    if (tile->rim) /* it has been on this process before */
        return;
    struct cd_box box = cd_tile_box(space, index);
    tile->first_cell = cd_cell_at(space, &box.low);
    const struct cd_shape *shape = with_octets(space, shape_of(space, &box, &box));
    tile->interior = shape->cells;
    tile->octets = shape->octets;
    tile->octet_count = shape->octet_count;
    tile->corner = box.low;
    if (tile->inlets || tile->outlets)
        find_linked(space, tile, &box);
    find_zones(space, tile, &box);
    find_targets(space, index, &box);
}
