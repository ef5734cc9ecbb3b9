/* Where rasters join the loading and building of a model. */
#ifndef CD_RASTER_LOAD_H
#define CD_RASTER_LOAD_H

#include "space/space.h"

/* A value of the key `initialRaster`. */
void cd_read_raster_key(void *space, struct cd_scan *value);

/* Those of the option "initial-raster", once the model is loaded. */
void cd_load_option_rasters(weft_cells *model);

/* Adds the rasters' values to the model's identity. Collective if a raster was surveyed in parts. */
void cd_identify_rasters(struct cd_space *space);

#endif
