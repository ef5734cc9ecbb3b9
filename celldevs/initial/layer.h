/* The values that one key, file or array gives to some of a space's cells. They are kept in pages of
 * consecutive cells, so that a process can keep those of its own tiles alone. */
#ifndef CD_LAYER_H
#define CD_LAYER_H

#include "space/space.h"

#define CD_EVERY_PORT SIZE_MAX
enum { CD_PAGE_CELLS = 256 };

enum cd_keeping {
    CD_KEEP_ALL,
    CD_KEEP_WHILE_SMALL, /* all, but nothing once that is too much */
    CD_KEEP_NOTHING,
    CD_KEEP_WANTED
};

struct cd_layer {
    struct cd_space *space;
    size_t plane, planes; /* the first, or CD_EVERY_PORT; and how many, each being a column */

    /* Puts at least the wanted values. Only the first reading warns, and adds to the model's identity. */
    void (*read)(struct cd_layer *layer);
    void *source;
    bool was_read;

    enum cd_keeping keeping;
    const uint64_t *wanted; /* a bit a page, during a reading for CD_KEEP_WANTED */
    uint64_t **pages;       /* see layer.c for what they hold */
    CD_ARRAY(uint64_t *) blocks;
    size_t pages_used;
    CD_ARRAY(struct cd_value) tuples;

    /* How often the first reading skipped a cell or came to another value. */
    uint64_t differences, last_entry;
    size_t next_cell;
};

/* Adds a layer over the others, and reads it for the first time. With no `read`, the caller puts its values,
 * and they are all kept. */
struct cd_layer *cd_add_layer(struct cd_space *space, size_t plane, size_t planes,
                              void (*read)(struct cd_layer *), void *source);

void cd_layer_put(struct cd_layer *layer, size_t cell, size_t column, const struct cd_value *value);

/* The same for any double from outside: an infinity becomes the largest number, and any NaN is `?`. */
void cd_layer_put_number(struct cd_layer *layer, size_t cell, double number);

/* A reader may skip a cell of which this is false. */
static inline bool cd_layer_wants(const struct cd_layer *layer, size_t cell)
{
    size_t page = cell / CD_PAGE_CELLS;
    return !layer->wanted || layer->wanted[page / 64] >> page % 64 & 1;
}

/* Reads it again, keeping the `wanted` pages, or all if that is NULL. */
void cd_layer_reread(struct cd_layer *layer, const uint64_t *wanted);
void cd_layer_forget(struct cd_layer *layer);

/* Overwrites those of `count` values, for the cells at `stride` from `cell`, that the layer has. */
void cd_layer_paint(const struct cd_layer *layer, size_t column, size_t part, size_t cell, size_t stride,
                    size_t count, double *values);

#endif
