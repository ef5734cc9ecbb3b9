#include "model/store.h"

#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { POOL_CHUNK = 16384, WIDEST_ALIGNMENT = 16 };

bool wd_room(weft_sim *sim, void *items, size_t *capacity, size_t needed, size_t item_size)
{
    if (needed <= *capacity)
        return true;
    void *old;
    memcpy(&old, items, sizeof old);
    void *grown = weft_reserve(sim, old, 2 * needed * item_size);
    if (!grown)
        return false;
    memcpy(items, &grown, sizeof grown);
    *capacity = 2 * needed;
    return true;
}

static void *take(weft_sim *sim, struct wd_pool *pool, size_t size, size_t alignment)
{
    if (size > POOL_CHUNK / 16)
        return weft_reserve(sim, NULL, size);
    size_t gap = -(uintptr_t)pool->next & (alignment - 1);
    if (gap + size > pool->left) {
        char *chunk = weft_reserve(sim, NULL, POOL_CHUNK);
        if (!chunk)
            return NULL;
        *pool = (struct wd_pool){chunk, POOL_CHUNK};
        gap = 0;
    }
    pool->next += gap + size;
    pool->left -= gap + size;
    return pool->next - size;
}

void *wd_pool_take(weft_sim *sim, struct wd_pool *pool, size_t size)
{
    return take(sim, pool, size, size < WIDEST_ALIGNMENT ? WIDEST_ALIGNMENT / 2 : WIDEST_ALIGNMENT);
}

const char *wd_pool_text(weft_sim *sim, struct wd_pool *pool, const char *text)
{
    size_t size = strlen(text) + 1;
    char *copy = take(sim, pool, size, 1);
    return copy ? memcpy(copy, text, size) : NULL;
}

struct wd_index_entry {
    const char *name; /* NULL in an empty slot */
    uint64_t scope;
    uint32_t value;
};

uint64_t wd_hash_name(uint64_t scope, const char *name)
{
    return XXH3_64bits_withSeed(name, strlen(name), scope);
}

/* The entry for a name, or the empty one where it belongs. The capacity is a power of two. */
static struct wd_index_entry *slot_for(const struct wd_index *index, uint64_t scope, const char *name)
{
    for (uint64_t slot = wd_hash_name(scope, name);; slot++) {
        struct wd_index_entry *entry = &index->entries[slot & (index->capacity - 1)];
        if (!entry->name || (entry->scope == scope && !strcmp(entry->name, name)))
            return entry;
    }
}

uint32_t wd_index_find(const struct wd_index *index, uint64_t scope, const char *name)
{
    const struct wd_index_entry *entry = index->count ? slot_for(index, scope, name) : NULL;
    return entry && entry->name ? entry->value : WD_NONE;
}

static bool grow(weft_sim *sim, struct wd_index *index)
{
    struct wd_index grown = {NULL, index->count, index->capacity ? 2 * index->capacity : 16};
    grown.entries = weft_reserve(sim, NULL, grown.capacity * sizeof *grown.entries);
    if (!grown.entries)
        return false;
    for (size_t i = 0; i < index->capacity; i++)
        if (index->entries[i].name)
            *slot_for(&grown, index->entries[i].scope, index->entries[i].name) = index->entries[i];
    weft_reserve(sim, index->entries, 0);
    *index = grown;
    return true;
}

bool wd_index_add(weft_sim *sim, struct wd_index *index, uint64_t scope, const char *name, uint32_t value)
{
    if (4 * index->count >= 3 * index->capacity && !grow(sim, index))
        return false;
    *slot_for(index, scope, name) = (struct wd_index_entry){name, scope, value};
    index->count++;
    return true;
}
