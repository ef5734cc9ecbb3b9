/* A cycle's committed outputs, gathered tile by tile and put in order of cell and port. */
#ifndef CD_CHANGES_H
#define CD_CHANGES_H

#include "space/space.h"

struct cd_change_list {
    weft_change *items;
    size_t count, capacity;
};

/* A stretch of the list that is in order already. */
struct cd_run {
    uint64_t key; /* of `next` */
    const weft_change *next, *end;
};

struct cd_changes {
    struct cd_change_list list, spare;
    CD_ARRAY(struct cd_run) runs;
};

/* Stable, which keeps one cell's outputs in the order scheduled. */
void cd_sort_changes(struct cd_changes *changes, const struct cd_space *space);

#endif
