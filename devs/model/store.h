/* Arrays, pools and indexes in memory that the simulation owns. */
#ifndef WD_STORE_H
#define WD_STORE_H

#include "weft.h"

#define WD_NONE UINT32_MAX

#define WD_ARRAY(type)                                                                                       \
    struct {                                                                                                 \
        __typeof__(type) *items;                                                                             \
        size_t count, capacity;                                                                              \
    }

/* Makes room for one more item; false if out of memory. */
#define WD_ROOM(devs, array)                                                                                 \
    wd_room((devs)->sim, &(array).items, &(array).capacity, (array).count + 1,                               \
            sizeof(__typeof__((array).items[0])))
bool wd_room(weft_sim *sim, void *items, size_t *capacity, size_t needed, size_t item_size);

/* Many small things that last as long as the simulation, with no header for each. */
struct wd_pool {
    char *next;
    size_t left;
};

/* Zeroed, and aligned for any type of that size. NULL if out of memory. */
void *wd_pool_take(weft_sim *sim, struct wd_pool *pool, size_t size);
const char *wd_pool_text(weft_sim *sim, struct wd_pool *pool, const char *text);

/* A hash table from a name within a scope to a number. It keeps the name's address, not a copy. */
struct wd_index {
    struct wd_index_entry *entries;
    size_t count, capacity;
};

uint64_t wd_hash_name(uint64_t scope, const char *name);
/* WD_NONE if it is not there. */
uint32_t wd_index_find(const struct wd_index *index, uint64_t scope, const char *name);
/* The name must be new to its scope. False if out of memory. */
bool wd_index_add(weft_sim *sim, struct wd_index *index, uint64_t scope, const char *name, uint32_t value);

#endif
