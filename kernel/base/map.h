/* A hash table from pairs of words to pointers. Zeroed, it is empty and holds no memory. */
#ifndef WF_MAP_H
#define WF_MAP_H

#include "base/memory.h"

struct wf_key {
    uint64_t high, low;
};

struct wf_slot {
    struct wf_key key;
    void *value; /* NULL in an empty slot */
};

struct wf_map {
    struct wf_slot *slots;
    size_t count, capacity;
};

static inline struct wf_key wf_key_of(const void *address)
{
    return (struct wf_key){0, (uintptr_t)address};
}

void *wf_map_get(const struct wf_map *map, struct wf_key key);

/* Returns the value that the key had, or NULL. Setting NULL removes the key. */
void *wf_map_set(struct wf_map *map, struct wf_memory *memory, struct wf_key key, void *value);

/* Gives back the room of a map that is mostly empty. */
void wf_map_shrink(struct wf_map *map, struct wf_memory *memory);

/* Removes the values that `keeps` refuses, which it may free. */
void wf_map_filter(struct wf_map *map, struct wf_memory *memory, bool (*keeps)(void *context, void *value),
                   void *context);

#endif
