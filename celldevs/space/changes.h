/* A cycle's committed outputs, gathered tile by tile and put in order of cell and port. */
#ifndef CD_CHANGES_H
#define CD_CHANGES_H

#include "space/space.h"

struct cd_change_list {
    weft_change *items;
    size_t count, capacity;
};

/* Records of outputs: a tile's report, or a stretch of one that is in order already. */
struct cd_run {
    const char *next, *end;
    uint64_t key;   /* of `next` */
    size_t ordinal; /* among the runs */
};

struct cd_changes {
    CD_ARRAY(struct cd_run) reports, runs;
    struct cd_change_list list, spare;
};

/* Turns the reports into lists for the observer. The sort is stable, which keeps one cell's outputs in the
 * order scheduled. */
void cd_tell_changes(struct cd_changes *changes, const struct cd_space *space, double time);

#endif
