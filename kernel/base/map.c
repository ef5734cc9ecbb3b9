/* Linear probing, at most half full, with no tombstones: removing a key shifts those after it back. */
#include "base/map.h"

enum { FEWEST_SLOTS = 16, SPARSE_PART = 16 };

static size_t home_of(const struct wf_map *map, struct wf_key key)
{
    uint64_t mixed = (key.high * 0x9e3779b97f4a7c15 + key.low) * 0xd6e8feb86659fd93;
    return (size_t)((mixed ^ mixed >> 32) * 0xd6e8feb86659fd93 >> 32) & (map->capacity - 1);
}

static struct wf_slot *find(const struct wf_map *map, struct wf_key key)
{
    for (size_t at = home_of(map, key);; at = (at + 1) & (map->capacity - 1)) {
        struct wf_slot *slot = &map->slots[at];
        if (!slot->value || (slot->key.low == key.low && slot->key.high == key.high))
            return slot;
    }
}

static void rebuild(struct wf_map *map, struct wf_memory *memory, size_t room)
{
    size_t capacity = FEWEST_SLOTS;
    while (capacity < 2 * room)
        capacity *= 2;
    struct wf_map old = *map;
    map->slots = wf_resize(memory, NULL, capacity * sizeof *map->slots);
    map->capacity = capacity;
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].value)
            *find(map, old.slots[i].key) = old.slots[i];
    wf_resize(memory, old.slots, 0);
}

static void empty_slot(struct wf_map *map, size_t hole)
{
    size_t mask = map->capacity - 1;
    for (size_t at = (hole + 1) & mask; map->slots[at].value; at = (at + 1) & mask) {
        if (((at - home_of(map, map->slots[at].key)) & mask) >= ((at - hole) & mask)) {
            map->slots[hole] = map->slots[at];
            hole = at;
        }
    }
    map->slots[hole].value = NULL;
    map->count--;
}

void *wf_map_get(const struct wf_map *map, struct wf_key key)
{
    return map->count ? find(map, key)->value : NULL;
}

void *wf_map_set(struct wf_map *map, struct wf_memory *memory, struct wf_key key, void *value)
{
    if (!value && !map->count)
        return NULL;
    if (value && 2 * map->count >= map->capacity)
        rebuild(map, memory, map->count + 1);
    struct wf_slot *slot = find(map, key);
    void *old = slot->value;
    if (value) {
        *slot = (struct wf_slot){key, value};
        map->count += !old;
    } else if (old) {
        empty_slot(map, (size_t)(slot - map->slots));
    }
    return old;
}

void wf_map_shrink(struct wf_map *map, struct wf_memory *memory)
{
    if (map->capacity > SPARSE_PART * (map->count + FEWEST_SLOTS))
        rebuild(map, memory, map->count);
}

void wf_map_filter(struct wf_map *map, struct wf_memory *memory, bool (*keeps)(void *context, void *value),
                   void *context)
{
    for (size_t i = 0; i < map->capacity; i++) {
        if (map->slots[i].value && !keeps(context, map->slots[i].value)) {
            map->slots[i].value = NULL;
            map->count--;
        }
    }
    rebuild(map, memory, map->count);
}
