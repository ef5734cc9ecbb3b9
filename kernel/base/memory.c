#include "base/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/pages.h"
#include "base/slabs.h"

/* The header of every block from the host. Its size keeps the block aligned. */
struct wf_chunk {
    _Alignas(16) struct wf_chunk *next;
    struct wf_chunk **link;
    size_t size;
    enum { ALLOCATED, MAPPED, RECYCLED } origin;
};

enum { FIRST_SLAB = 4096, LARGEST_SLAB = 1 << 20, SPARSE_PART = 4 };

static void *chunk_new(struct wf_memory *memory, size_t size, bool zeroed)
{
    const weft_host *host = &memory->source->host;
    if (size > PTRDIFF_MAX / 2)
        return NULL;
    size_t total = sizeof(struct wf_chunk) + size;
    size_t mapped_from = memory->source->headroom.mapped_from;
    void *pages = mapped_from && total >= mapped_from ? wf_pages_map(total) : NULL;
    bool recycled = !zeroed && wf_recycler_suits(&memory->source->recycler, total);
    /* calloc leaves the pages of a large block untouched until they are used. */
    struct wf_chunk *chunk = pages            ? pages
                             : recycled       ? wf_recycler_take(&memory->source->recycler, total)
                             : host->allocate ? host->allocate(host->context, total)
                             : zeroed         ? calloc(1, total)
                                              : malloc(total);
    if (!chunk)
        return NULL;
    memory->source->headroom.held += size;
    if (zeroed && host->allocate)
        memset(chunk, 0, total);
    *chunk = (struct wf_chunk){memory->chunks, &memory->chunks, size,
                               pages      ? MAPPED
                               : recycled ? RECYCLED
                                          : ALLOCATED};
    if (chunk->next)
        chunk->next->link = &chunk->next;
    memory->chunks = chunk;
    return chunk + 1;
}

static void chunk_free(const struct wf_memory *memory, struct wf_chunk *chunk)
{
    const weft_host *host = &memory->source->host;
    memory->source->headroom.held -= chunk->size;
    if (chunk->origin == MAPPED)
        wf_pages_unmap(chunk, sizeof *chunk + chunk->size);
    else if (chunk->origin == RECYCLED)
        wf_recycler_give(&memory->source->recycler, chunk, sizeof *chunk + chunk->size);
    else if (host->release)
        host->release(host->context, chunk);
    else
        free(chunk);
}

static void chunk_remove(const struct wf_memory *memory, struct wf_chunk *chunk)
{
    *chunk->link = chunk->next;
    if (chunk->next)
        chunk->next->link = chunk->link;
    chunk_free(memory, chunk);
}

static bool begin_slab(struct wf_memory *memory)
{
    size_t size = memory->slab_size ? memory->slab_size : FIRST_SLAB;
    struct wf_slab *slab = chunk_new(memory, size - sizeof(struct wf_chunk), false);
    if (!slab)
        return false;
    if (memory->cutting) {
        *memory->cutting = (struct wf_slab){{memory->cut}, memory->slab};
        memory->cut = &memory->cutting->link;
    } else {
        memory->next_pooling = memory->source->pooling;
        memory->source->pooling = memory;
    }
    memory->cutting = slab;
    memory->slab = (char *)(slab + 1) + (-(uintptr_t)(slab + 1) & (WF_GRAIN - 1));
    memory->slab_end = (char *)slab + size - sizeof(struct wf_chunk);
    /* One live block keeps a whole slab, so they stay small where the address space is. */
    size_t mapped_from = memory->source->headroom.mapped_from;
    memory->slab_size = size < LARGEST_SLAB && (!mapped_from || size < mapped_from) ? 2 * size : size;
    return true;
}

void *wf_memory_refill(struct wf_memory *memory, size_t size)
{
    if (size > WF_POOLED) {
        void *block = chunk_new(memory, size, false);
        memory->taken += block ? size : 0;
        return block;
    }
    size = (size + WF_GRAIN - 1) / WF_GRAIN * WF_GRAIN;
    if ((!memory->slab || (size_t)(memory->slab_end - memory->slab) < size) && !begin_slab(memory))
        return NULL;
    memory->taken += size;
    memory->slab += size;
    return memory->slab - size;
}

void wf_memory_return(struct wf_memory *memory, void *block)
{
    struct wf_chunk *chunk = (struct wf_chunk *)block - 1;
    memory->given += chunk->size;
    chunk_remove(memory, chunk);
}

void wf_memory_spare(struct wf_memory *memory)
{
    if (memory->given == memory->given_when_spared)
        return;
    memory->given_when_spared = memory->given;
    struct wf_link *slab = wf_slabs_take_empty(&memory->cut, memory->free, WF_CLASSES, WF_GRAIN);
    for (struct wf_link *next; slab; slab = next) {
        next = slab->next;
        chunk_remove(memory, (struct wf_chunk *)slab - 1);
    }
}

void wf_source_spare(struct wf_source *source)
{
    wf_headroom_lose(&source->headroom);
    for (struct wf_memory *memory = source->pooling; memory; memory = memory->next_pooling)
        wf_memory_spare(memory);
    wf_recycler_empty(&source->recycler);
}

void wf_source_recycle(struct wf_source *source)
{
    /* Like the pools, it would hide a use after free from the sanitizer. */
    source->recycler.is_on = WF_POOLED && !source->host.allocate && !wf_pages_threshold();
}

void wf_source_release(struct wf_source *source)
{
    wf_headroom_release(&source->headroom);
    wf_recycler_empty(&source->recycler);
}

void *wf_try_harder(struct wf_memory *memory, size_t size)
{
    wf_source_spare(memory->source);
    return wf_try(memory, size);
}

void *wf_insist(struct wf_memory *memory, size_t size)
{
    void *block = wf_try_harder(memory, size);
    if (!block)
        longjmp(*memory->source->escape, 1);
    return block;
}

void wf_memory_release(struct wf_memory *memory)
{
    struct wf_memory **link = &memory->source->pooling;
    while (*link && *link != memory)
        link = &(*link)->next_pooling;
    if (*link)
        *link = memory->next_pooling;
    for (struct wf_chunk *chunk = memory->chunks, *next; chunk; chunk = next) {
        next = chunk->next;
        chunk_free(memory, chunk);
    }
    *memory = (struct wf_memory){.source = memory->source};
}

void *wf_memory_resize(struct wf_memory *memory, void *block, size_t size)
{
    void *resized = size ? chunk_new(memory, size, true) : NULL;
    if (size && !resized) {
        wf_source_spare(memory->source);
        if (!(resized = chunk_new(memory, size, true)))
            return NULL;
    }
    memory->taken += size;
    if (block) {
        size_t old_size = ((struct wf_chunk *)block - 1)->size;
        if (resized)
            memcpy(resized, block, old_size < size ? old_size : size);
        wf_memory_return(memory, block);
    }
    return resized;
}

void *wf_resize(struct wf_memory *memory, void *block, size_t size)
{
    void *resized = wf_memory_resize(memory, block, size);
    if (size && !resized)
        longjmp(*memory->source->escape, 1);
    return resized;
}

void *wf_array_grow(struct wf_memory *memory, void *items, size_t *capacity, size_t needed, size_t item_size)
{
    size_t grown = needed > 2 * *capacity ? needed + 4 : 2 * *capacity;
    items = wf_resize(memory, items, grown * item_size);
    *capacity = grown;
    return items;
}

void *wf_array_shrink(struct wf_memory *memory, void *items, size_t *capacity, size_t count, size_t item_size)
{
    if (count >= *capacity / SPARSE_PART && count)
        return items;
    size_t size = count * item_size;
    void *fewer = wf_memory_resize(memory, items, size);
    if (size && !fewer)
        return items;
    *capacity = count;
    return fewer;
}

void wf_bytes_enlarge(struct wf_memory *memory, struct wf_bytes *bytes, size_t needed)
{
    size_t capacity = needed > 2 * bytes->capacity ? needed : 2 * bytes->capacity;
    capacity = capacity > WF_POOLED ? capacity : WF_POOLED + 1; /* so that it remembers its size */
    struct wf_bytes larger = {wf_take(memory, capacity), bytes->count, capacity};
    if (bytes->count)
        memcpy(larger.items, bytes->items, bytes->count);
    wf_bytes_free(memory, bytes);
    *bytes = larger;
}

void wf_bytes_append(struct wf_memory *memory, struct wf_bytes *bytes, const void *data, size_t size)
{
    if (size)
        memcpy(wf_bytes_extend(memory, bytes, size), data, size);
}
