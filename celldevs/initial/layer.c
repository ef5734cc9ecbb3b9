#include "initial/initial.h"

#include <math.h>
#include <string.h>

/* An entry is a number's bits with these flipped. They are a NaN's that no canonical number has, which frees
 * the small entries: 0 for a cell that is given nothing, and from 1 on for the layer's tuples. */
#define FLIPPED_BITS UINT64_C(0x7FF4000000000000)
#define LAST_TUPLE_ENTRY UINT32_MAX

enum { PAGES_A_BLOCK = 32, MOST_PAGES_WHILE_SMALL = 256 };

static size_t pages_a_block(const struct cd_layer *layer)
{
    return layer->planes > 1 || layer->space->cells < (size_t)PAGES_A_BLOCK * CD_PAGE_CELLS ? 1
                                                                                            : PAGES_A_BLOCK;
}

struct cd_layer *cd_add_layer(struct cd_space *space, size_t plane, size_t planes,
                              void (*read)(struct cd_layer *), void *source)
{
    struct cd_context *context = &space->model->context;
    struct cd_initials *initials = cd_initials_of(space);
    struct cd_layer *layer = cd_new(context, 1, sizeof *layer);
    *layer = (struct cd_layer){space, plane, planes, read, source};
    layer->keeping = read && weft_processes(context->sim) > 1 ? CD_KEEP_WHILE_SMALL : CD_KEEP_ALL;
    if (read)
        read(layer);
    layer->was_read = read;
    if (layer->keeping == CD_KEEP_WHILE_SMALL)
        layer->keeping = CD_KEEP_ALL;
    CD_PUSH(context, initials->layers, layer);
    return layer;
}

void cd_layer_forget(struct cd_layer *layer)
{
    struct cd_context *context = &layer->space->model->context;
    while (layer->blocks.count)
        cd_resize(context, layer->blocks.items[--layer->blocks.count], 0, 0);
    layer->pages = cd_resize(context, layer->pages, 0, 0);
    layer->pages_used = layer->tuples.count = 0;
    layer->wanted = NULL;
    layer->keeping = CD_KEEP_NOTHING;
}

static void read_again(void *argument)
{
    struct cd_layer *layer = argument;
    layer->read(layer);
}

void cd_layer_reread(struct cd_layer *layer, const uint64_t *wanted)
{
    struct cd_context *context = &layer->space->model->context;
    cd_layer_forget(layer);
    layer->keeping = wanted ? CD_KEEP_WANTED : CD_KEEP_ALL;
    layer->wanted = wanted;
    if (!cd_try(context, read_again, layer)) {
        cd_layer_forget(layer);
        cd_abandon(context);
    }
    layer->wanted = NULL;
}

/* NULL if the layer has outgrown what it may keep. */
static uint64_t *add_page(struct cd_layer *layer, size_t page)
{
    struct cd_context *context = &layer->space->model->context;
    size_t entries = CD_PAGE_CELLS * layer->planes, in_block = layer->pages_used % pages_a_block(layer);
    if (layer->keeping == CD_KEEP_WHILE_SMALL && layer->pages_used == MOST_PAGES_WHILE_SMALL) {
        cd_layer_forget(layer);
        return NULL;
    }
    if (!layer->pages)
        layer->pages = cd_resize(context, NULL, layer->space->cells / CD_PAGE_CELLS + 1, sizeof(uint64_t *));
    if (!in_block)
        CD_PUSH(context, layer->blocks,
                cd_resize(context, NULL, pages_a_block(layer) * entries, sizeof(uint64_t)));
    layer->pages_used++;
    return layer->pages[page] = layer->blocks.items[layer->blocks.count - 1] + in_block * entries;
}

static inline uint64_t entry_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits ^ FLIPPED_BITS;
}

/* Counts the cell towards `differences`, and returns where its entry goes, or NULL if it is not kept. */
static inline uint64_t *place_of(struct cd_layer *layer, size_t cell, size_t column, uint64_t entry)
{
    size_t page = cell / CD_PAGE_CELLS;
    if (!layer->was_read) {
        layer->differences += cell != layer->next_cell ? 2 : entry != layer->last_entry;
        layer->next_cell = cell + 1;
        layer->last_entry = entry;
    }
    if (layer->keeping == CD_KEEP_NOTHING || !cd_layer_wants(layer, cell))
        return NULL;
    uint64_t *entries = layer->pages && layer->pages[page] ? layer->pages[page] : add_page(layer, page);
    return entries ? entries + column * CD_PAGE_CELLS + cell % CD_PAGE_CELLS : NULL;
}

void cd_layer_put(struct cd_layer *layer, size_t cell, size_t column, const struct cd_value *value)
{
    uint64_t entry = entry_of(cd_canonical(value->first)), *place = place_of(layer, cell, column, entry);
    if (!place)
        return;
    if (value->length)
        CD_PUSH(&layer->space->model->context, layer->tuples, *value);
    *place = value->length ? layer->tuples.count : entry;
}

void cd_layer_put_number(struct cd_layer *layer, size_t cell, double number)
{
    /* A model's text has no negative zero, and the same values must give the same digest. */
    uint64_t entry = entry_of(cd_canonical(number + 0.0)), *place = place_of(layer, cell, 0, entry);
    if (place)
        *place = entry;
}

void cd_layer_paint(const struct cd_layer *layer, size_t column, size_t part, size_t cell, size_t stride,
                    size_t count, double *values)
{
    size_t width = layer->space->program.width;
    for (size_t i = 0; layer->pages && i < count; i++, cell += stride) {
        const uint64_t *page = layer->pages[cell / CD_PAGE_CELLS];
        if (!page) {
            size_t also_in_page = (CD_PAGE_CELLS - 1 - cell % CD_PAGE_CELLS) / stride;
            i += also_in_page;
            cell += also_in_page * stride;
            continue;
        }
        uint64_t entry = page[column * CD_PAGE_CELLS + cell % CD_PAGE_CELLS], bits = entry ^ FLIPPED_BITS;
        if (entry > LAST_TUPLE_ENTRY && !part)
            memcpy(&values[i], &bits, sizeof bits);
        else if (entry > LAST_TUPLE_ENTRY)
            values[i] = cd_value_part(&(struct cd_value){0}, part, width);
        else if (entry)
            values[i] = cd_value_part(&layer->tuples.items[entry - 1], part, width);
    }
}
