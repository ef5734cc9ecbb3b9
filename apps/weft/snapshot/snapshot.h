/* --snapshot: planes at the end of a run, as rasters. */
#ifndef APP_SNAPSHOT_H
#define APP_SNAPSHOT_H

#include "run/files.h"

struct snapshots {
    struct snapshot *items;
    size_t count;
};

/* Checks each --snapshot against the model, and adds its files to `files`. */
weft_status snapshots_plan(struct snapshots *snapshots, weft_cells *cells, struct files *files);

/* Collective. */
weft_status snapshots_write(const struct snapshots *snapshots);

#endif
