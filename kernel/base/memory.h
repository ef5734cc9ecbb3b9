/* Accounted memory. Small blocks come from pools, and everything can be released at once.
 *
 * wf_try() may return NULL and is what code under a model's handler uses. wf_take() and the containers
 * built on it instead jump out to the API call in progress, which fails the simulation. */
#ifndef WF_MEMORY_H
#define WF_MEMORY_H

#include <setjmp.h>
#include <stddef.h>

#include "weft.h"

enum { WF_GRAIN = 64, WF_CLASSES = 16 };

/* Pools would hide a use after free from the sanitizer. */
#ifdef __SANITIZE_ADDRESS__
#define WF_POOLED 0
#else
#define WF_POOLED ((size_t)WF_GRAIN * WF_CLASSES)
#endif

struct wf_source {
    weft_host host;
    jmp_buf *escape;
    weft_mode *host_mode; /* while Weft's own is in force in its place; see base/mode.h */
};

struct wf_memory {
    void *free[WF_CLASSES];
    size_t taken, given; /* running totals, whose difference is in use */
    char *slab, *slab_end;
    size_t slab_size;
    struct wf_chunk *chunks;
    struct wf_source *source;
};

void *wf_memory_refill(struct wf_memory *memory, size_t size);
void wf_memory_return(struct wf_memory *memory, void *block);
_Noreturn void wf_memory_escape(const struct wf_memory *memory);
void wf_memory_release(struct wf_memory *memory);

/* Blocks that remember their size, with the contract of weft_reserve(). */
void *wf_memory_resize(struct wf_memory *memory, void *block, size_t size);
void *wf_resize(struct wf_memory *memory, void *block, size_t size);

static inline size_t wf_in_use(const struct wf_memory *memory)
{
    return memory->taken - memory->given;
}

/* Whether a pool has such a block free. `size` is above zero, here and in wf_try() and wf_give(). */
static inline bool wf_is_at_hand(const struct wf_memory *memory, size_t size)
{
    return size <= WF_POOLED && memory->free[(size - 1) / WF_GRAIN];
}

static inline void *wf_try(struct wf_memory *memory, size_t size)
{
    size_t class = (size - 1) / WF_GRAIN;
    if (size > WF_POOLED || !memory->free[class])
        return wf_memory_refill(memory, size);
    void **block = memory->free[class];
    memory->free[class] = *block;
    /* History frees blocks long after their last use. Prefetching NULL would cost a page walk every time. */
    __builtin_prefetch(*block ? *block : block, 1);
    memory->taken += (class + 1) * WF_GRAIN;
    return block;
}

static inline void *wf_take(struct wf_memory *memory, size_t size)
{
    void *block = wf_try(memory, size);
    if (!block)
        wf_memory_escape(memory);
    return block;
}

static inline void wf_give(struct wf_memory *memory, void *block, size_t size)
{
    if (size > WF_POOLED) {
        wf_memory_return(memory, block);
        return;
    }
    size_t class = (size - 1) / WF_GRAIN;
    *(void **)block = memory->free[class];
    memory->free[class] = block;
    memory->given += (class + 1) * WF_GRAIN;
}

/* A growable array, zeroed to begin with. */
#define WF_ARRAY(type)                                                                                       \
    struct {                                                                                                 \
        __typeof__(type) *items;                                                                             \
        size_t count, capacity;                                                                              \
    }

void *wf_array_grow(struct wf_memory *memory, void *items, size_t *capacity, size_t needed, size_t item_size);

#define WF_RESERVE(memory, array, needed)                                                                    \
    ((needed) > (array).capacity                                                                             \
         ? (void)((array).items = wf_array_grow(memory, (array).items, &(array).capacity, needed,            \
                                                sizeof(__typeof__((array).items[0]))))                       \
         : (void)0)

#define WF_PUSH(memory, array, item)                                                                         \
    (WF_RESERVE(memory, array, (array).count + 1), (void)((array).items[(array).count++] = (item)))

struct wf_bytes {
    char *items;
    size_t count, capacity;
};

/* Room for `size` more bytes, whose address holds until the next call. */
static inline void *wf_bytes_extend(struct wf_memory *memory, struct wf_bytes *bytes, size_t size)
{
    WF_RESERVE(memory, *bytes, bytes->count + size);
    bytes->count += size;
    return bytes->items + bytes->count - size;
}

void wf_bytes_append(struct wf_memory *memory, struct wf_bytes *bytes, const void *data, size_t size);

#endif
