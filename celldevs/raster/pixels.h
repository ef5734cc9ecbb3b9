/* A PNG file's pixels, whatever its depth, colour type and interlacing. */
#ifndef CD_PIXELS_H
#define CD_PIXELS_H

#include "raster/raster.h"

enum cd_picture_kind { CD_GREY_PICTURE, CD_COLOUR_PICTURE, CD_INDEXED_PICTURE };

struct cd_pixel {
    size_t row, column, cell;
    enum cd_picture_kind kind; /* an indexed picture whose colours are all grey counts as one in colour */
    bool is_transparent, is_grey;
    uint8_t rgb[3];
    unsigned sample; /* as stored: the grey level, or the index in an indexed picture */
};

/* Checks the picture's shape, and visits its pixels in the file's order until `visit` returns false. */
void cd_each_pixel(struct cd_raster *raster, bool (*visit)(void *context, const struct cd_pixel *pixel),
                   void *context);

#endif
