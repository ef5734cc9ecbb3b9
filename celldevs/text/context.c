#include "text/context.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { ARENA_CHUNK = 1 << 16, ALIGNMENT = 16 };

/* AddressSanitizer sees an overrun only of a block that stands alone. */
#ifdef __SANITIZE_ADDRESS__
enum { LARGEST_IN_ARENA = 0 };
#else
enum { LARGEST_IN_ARENA = ARENA_CHUNK / 8 };
#endif

bool cd_try(struct cd_context *context, void (*work)(void *), void *argument)
{
    jmp_buf here, *outer = context->recovery;
    if (setjmp(here)) {
        context->recovery = outer;
        if (context->fatal && outer)
            cd_abandon(context);
        return false;
    }
    context->recovery = &here;
    work(argument);
    context->recovery = outer;
    return true;
}

_Noreturn void cd_abandon(struct cd_context *context)
{
    longjmp(*context->recovery, 1);
}

void *cd_resize(struct cd_context *context, void *block, size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        total = SIZE_MAX;
    void *resized = weft_reserve(context->sim, block, total);
    if (resized || !total)
        return resized;
    if (!context->status)
        snprintf(context->first_error, sizeof context->first_error, "%s", weft_error(context->sim));
    context->status = context->status ? context->status : WEFT_ERROR_MEMORY;
    context->fatal = true;
    cd_abandon(context);
}

void *cd_new(struct cd_context *context, size_t count, size_t size)
{
    if (size && count > LARGEST_IN_ARENA / size)
        return cd_resize(context, NULL, count, size);
    size_t total = (count * size / ALIGNMENT + 1) * ALIGNMENT;
    if (total > context->arena_left) {
        context->arena = cd_resize(context, NULL, 1, ARENA_CHUNK);
        context->arena_left = ARENA_CHUNK;
    }
    context->arena += total;
    context->arena_left -= total;
    return context->arena - total;
}

char *cd_copy(struct cd_context *context, const char *text, size_t length)
{
    char *copy = cd_new(context, length + 1, 1);
    return length ? memcpy(copy, text, length) : copy;
}

void *cd_grow(struct cd_context *context, void *items, size_t *capacity, size_t needed, size_t item_size)
{
    size_t grown = needed > 2 * *capacity ? needed + 4 : 2 * *capacity;
    items = cd_resize(context, items, grown, item_size);
    *capacity = grown;
    return items;
}

void cd_append(struct cd_context *context, struct cd_bytes *bytes, const void *data, size_t size)
{
    char *end = cd_extend(context, bytes, size);
    if (size)
        memcpy(end, data, size);
    end[size] = '\0';
}

void cd_print(struct cd_context *context, struct cd_bytes *bytes, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    cd_append(context, bytes, text, strlen(text));
}

uint64_t cd_hash(const void *data, size_t size, uint64_t seed)
{
    return XXH3_64bits_withSeed(data, size, seed);
}

struct cd_map_entry {
    const char *key;
    size_t size, value;
    uint64_t hash;
};

static struct cd_map_entry *probe(const struct cd_map *map, const void *key, size_t size, uint64_t hash)
{
    for (size_t at = hash;; at++) {
        struct cd_map_entry *entry = &map->entries[at & (map->capacity - 1)];
        // NOLINTNEXTLINE(clang-analyzer-core.*): callers never probe an empty map
        if (!entry->key || (entry->hash == hash && entry->size == size && !memcmp(entry->key, key, size)))
            return entry;
    }
}

size_t cd_map_get(const struct cd_map *map, const void *key, size_t size)
{
    return map->count ? probe(map, key, size, cd_hash(key, size, 0))->value : 0;
}

size_t *cd_map_slot(struct cd_context *context, struct cd_map *map, const void *key, size_t size)
{
    if (2 * map->count >= map->capacity) {
        size_t capacity = map->capacity ? 2 * map->capacity : 16;
        struct cd_map grown = {cd_resize(context, NULL, capacity, sizeof *map->entries), map->count,
                               capacity};
        for (size_t i = 0; i < map->capacity; i++)
            if (map->entries[i].key)
                *probe(&grown, map->entries[i].key, map->entries[i].size, map->entries[i].hash) =
                    map->entries[i];
        cd_resize(context, map->entries, 0, 0);
        *map = grown;
    }
    uint64_t hash = cd_hash(key, size, 0);
    struct cd_map_entry *entry = probe(map, key, size, hash);
    if (!entry->key) {
        *entry = (struct cd_map_entry){cd_copy(context, key, size), size, 0, hash};
        map->count++;
    }
    return &entry->value;
}
