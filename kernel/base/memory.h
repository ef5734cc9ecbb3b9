/* Accounted memory. Small blocks come from pools, and everything can be released at once.
 *
 * wf_try() may return NULL and is what code under a model's handler uses. wf_take() and the containers
 * built on it first free what can be spared, and then jump out to the API call in progress, which fails the
 * simulation. base/headroom.h keeps speculation from bringing that about. */
#ifndef WF_MEMORY_H
#define WF_MEMORY_H

#include <setjmp.h>
#include <stddef.h>

#include "base/headroom.h"
#include "base/recycler.h"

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
    struct wf_headroom headroom;
    struct wf_memory *pooling; /* a list of those that have slabs */
    struct wf_recycler recycler;
};

struct wf_memory {
    void *free[WF_CLASSES];
    size_t taken, given; /* running totals, whose difference is in use */
    char *slab, *slab_end;
    size_t slab_size;
    struct wf_chunk *chunks;
    struct wf_source *source;
    struct wf_slab *cutting;  /* the one that `slab` is in */
    struct wf_link *cut;      /* the others */
    size_t given_when_spared; /* until more is given, no slab can have become empty */
    struct wf_memory *next_pooling;
};

void *wf_memory_refill(struct wf_memory *memory, size_t size);
void wf_memory_return(struct wf_memory *memory, void *block);
void wf_memory_release(struct wf_memory *memory);

/* Gives the allocator back the slabs that are empty. */
void wf_memory_spare(struct wf_memory *memory);

/* After an allocation has failed: lets the reserve go, and the empty slabs of all the process's pools. */
void wf_source_spare(struct wf_source *source);

/* From now on some large blocks are kept for reuse, unless the host lends the memory or it is limited. */
void wf_source_recycle(struct wf_source *source);

/* Once all its memories have been released. */
void wf_source_release(struct wf_source *source);

/* After wf_try() has failed: frees what can be spared and tries again. The first may still return NULL. */
void *wf_try_harder(struct wf_memory *memory, size_t size);
__attribute__((returns_nonnull, cold)) void *wf_insist(struct wf_memory *memory, size_t size);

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
    return block ? block : wf_insist(memory, size);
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

/* Gives back the room of an array that is mostly empty. Its items may move. */
void *wf_array_shrink(struct wf_memory *memory, void *items, size_t *capacity, size_t count,
                      size_t item_size);

#define WF_SHRINK(memory, array)                                                                             \
    ((void)((array).items = wf_array_shrink(memory, (array).items, &(array).capacity, (array).count,         \
                                            sizeof(__typeof__((array).items[0])))))

struct wf_bytes {
    char *items;
    size_t count, capacity;
};

/* WF_RESERVE() for a packet's buffer, which may be large and short-lived. The new room is not zeroed. */
void wf_bytes_enlarge(struct wf_memory *memory, struct wf_bytes *bytes, size_t needed);

/* Room for `size` more bytes, whose address holds until the next call. */
static inline void *wf_bytes_extend(struct wf_memory *memory, struct wf_bytes *bytes, size_t size)
{
    WF_RESERVE(memory, *bytes, bytes->count + size);
    bytes->count += size;
    return bytes->items + bytes->count - size;
}

static inline void wf_bytes_free(struct wf_memory *memory, struct wf_bytes *bytes)
{
    *bytes = (struct wf_bytes){wf_resize(memory, bytes->items, 0), 0, 0};
}

void wf_bytes_append(struct wf_memory *memory, struct wf_bytes *bytes, const void *data, size_t size);

#endif
