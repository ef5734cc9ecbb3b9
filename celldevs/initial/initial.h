/* A space's values at time 0: a default for each plane, under layers that each come from one key, file or
 * array.
 *
 * A plane here is a port or, after the ports, a state variable. On several processes a large layer is only
 * checked at the load. It is read again at the start, for the tiles that start on this process, and is let go
 * once they are filled. */
#ifndef CD_INITIAL_H
#define CD_INITIAL_H

#include "initial/layer.h"

struct cd_initials {
    struct cd_value value;               /* the default of every port */
    CD_ARRAY(struct cd_value) variables; /* and of each variable */
    const char **digit_rows;             /* a character a cell, in the model's text; or NULL */
    CD_ARRAY(struct cd_layer *)
    layers; /* the later wins, but any for one plane wins over all for every port */
    size_t layers_under_digits;
    size_t tiles_to_fill; /* on this process, once the first has asked */
    struct cd_names plane_names;
    struct cd_names files; /* the paths of those that are not among the texts read whole */
    CD_ARRAY(struct cd_raster *) rasters;
    const weft_georeference *georeference;
};

/* Cells at even steps, as along one axis. */
struct cd_cell_run {
    size_t first, stride, count;
};

/* initial/initial.c */
struct cd_initials *cd_initials_of(struct cd_space *space);

/* Writes one part of one plane's values, from what the layers now keep. */
void cd_initial_values(const struct cd_space *space, size_t plane, size_t part, struct cd_cell_run run,
                       double *values);

/* The second, which is work for cd_run(), makes the layers keep every cell's value from now on. */
bool cd_keeps_all_initial_values(const struct cd_space *space);
void cd_keep_all_initial_values(void *space);

/* Whether few cells differ from the one before. The same on every process. */
bool cd_starts_nearly_uniform(const struct cd_space *space);

/* initial/digit_rows.c: the first once the model is loaded, and the second before its expanded text is read.
 */
void cd_release_copied_rows(const struct cd_space *space);
void cd_restore_copied_rows(const weft_cells *model);

/* initial/planes.c. A name is a port's, or a variable's with or without its $. */
void cd_name_planes(struct cd_space *space);
size_t cd_need_plane(const struct cd_space *space, const char *at, const char *name);
struct cd_space *cd_need_space(weft_cells *model, size_t index);

/* Reads PLANE, SPACE.PLANE, SPACE or nothing. With no plane named it gives CD_EVERY_PORT. */
struct cd_space *cd_need_space_and_plane(weft_cells *model, const char *name, size_t *plane);
void cd_add_array(struct cd_space *space, size_t plane, const double *values);

/* initial/share.c: gives a new tile's planes their values, halo and all. */
void cd_fill_tile(struct cd_space *space, size_t tile, double *planes);

#endif
