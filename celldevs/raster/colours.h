/* Which value a picture's colour stands for. */
#ifndef CD_COLOURS_H
#define CD_COLOURS_H

#include "raster/raster.h"

struct cd_colouring {
    const char *palette_path; /* NULL if there is no palette */
    bool is_own;              /* the palette is this picture's, rather than the whole model's */
    const weft_band *bands;
    double *values; /* of each band */
    size_t count, last_found;
};

/* Looks for NAME.pal beside NAME.png, then the option "palette", then MODEL.pal beside MODEL.ma. */
struct cd_colouring *cd_find_colouring(const struct cd_raster *raster);

/* False if no band has this colour. Of several that have, the first counts. */
bool cd_value_of_colour(struct cd_colouring *colouring, const uint8_t rgb[3], double *value);

#endif
