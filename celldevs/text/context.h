/* What all of this layer works within: memory that lasts as long as the simulation, the texts read, and
 * errors that abandon the piece of work in hand by jumping to the nearest cd_try(). */
#ifndef CD_CONTEXT_H
#define CD_CONTEXT_H

#include <setjmp.h>

#include "weft_makers.h"

#define CD_ARRAY(type)                                                                                       \
    struct {                                                                                                 \
        __typeof__(type) *items;                                                                             \
        size_t count, capacity;                                                                              \
    }

struct cd_bytes {
    char *items;
    size_t count, capacity;
};

/* A hash table from bytes, which it copies, to a slot that starts as 0. */
struct cd_map {
    struct cd_map_entry *entries;
    size_t count, capacity;
};

/* From `start` on, an expanded text is a copy of `origin`, pasted by a chain of macro uses. */
struct cd_use {
    const char *at;
    const struct cd_use *outer;
};

struct cd_segment {
    size_t start;
    const char *origin;
    const struct cd_use *use;
};

/* A place in a model is a pointer into one of these. `data` ends with a NUL and has no other. */
struct cd_text {
    const char *path; /* NULL for an expanded text */
    const char *data;
    size_t size;
    CD_ARRAY(struct cd_segment) segments;
    bool is_file;
    size_t lines_before; /* in its file, if it is only a piece of one */
};

struct cd_context {
    weft_sim *sim;
    jmp_buf *recovery;
    char *arena;
    size_t arena_left;
    CD_ARRAY(struct cd_text *) texts;
    struct cd_bytes diagnostics;
    struct cd_map reported;
    weft_print_fn *printer;
    void *printer_context;
    bool short_outputs;
    size_t errors, warnings;
    weft_status status;
    bool fatal; /* every cd_try() on the way out passes it on */
    char first_error[1024];
};

/* Runs `work`, and returns false if it was abandoned. */
bool cd_try(struct cd_context *context, void (*work)(void *), void *argument);
_Noreturn void cd_abandon(struct cd_context *context);

/* Zeroed memory. Only blocks from cd_resize() can be resized, or released with a size of 0. */
void *cd_new(struct cd_context *context, size_t count, size_t size);
void *cd_resize(struct cd_context *context, void *block, size_t count, size_t size);
char *cd_copy(struct cd_context *context, const char *text, size_t length);

void *cd_grow(struct cd_context *context, void *items, size_t *capacity, size_t needed, size_t item_size);

#define CD_RESERVE(context, array, needed)                                                                   \
    ((needed) > (array).capacity                                                                             \
         ? (void)((array).items = cd_grow(context, (array).items, &(array).capacity, needed,                 \
                                          sizeof(__typeof__((array).items[0]))))                             \
         : (void)0)

/* `item` must not itself add to the array. */
#define CD_PUSH(context, array, item)                                                                        \
    (CD_RESERVE(context, array, (array).count + 1), (array).items[(array).count] = (item),                   \
     (void)(array).count++)

static inline void *cd_extend(struct cd_context *context, struct cd_bytes *bytes, size_t size)
{
    CD_RESERVE(context, *bytes, bytes->count + size + 1);
    bytes->count += size;
    return bytes->items + bytes->count - size;
}

/* Both leave a NUL after the bytes. */
void cd_append(struct cd_context *context, struct cd_bytes *bytes, const void *data, size_t size);
void cd_print(struct cd_context *context, struct cd_bytes *bytes, const char *format, ...) WEFT_PRINTF(3, 4);

size_t *cd_map_slot(struct cd_context *context, struct cd_map *map, const void *key, size_t size);
size_t cd_map_get(const struct cd_map *map, const void *key, size_t size); /* 0 if it is absent */
uint64_t cd_hash(const void *data, size_t size, uint64_t seed);

#endif
