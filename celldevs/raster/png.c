/* A picture as values: by a palette's colours, or else by its grey levels or indices. */
#include <math.h>

#include "raster/colours.h"
#include "raster/pixels.h"

/* A palette for the whole model is there for drawing too, so it does not bind a grey picture, which may well
 * hold heights. It is used for one that gives the cell's value and has only its colours. */
static bool try_model_palette(void *context, const struct cd_pixel *pixel)
{
    struct cd_raster *raster = context;
    struct cd_colouring *colouring = raster->colouring;
    bool is_cell_value = raster->layer->plane == CD_EVERY_PORT || raster->layer->plane == 0;
    double value;
    if (pixel->kind != CD_GREY_PICTURE)
        return false;
    if (is_cell_value && (pixel->is_transparent || cd_value_of_colour(colouring, pixel->rgb, &value)))
        return true;
    if (is_cell_value)
        cd_warning(
            raster->file->context, raster->file->at,
            "%s is read as grey levels, since %s lacks the grey %d of its pixel at row %zu, column %zu",
            raster->file->path, colouring->palette_path, pixel->rgb[0], pixel->row, pixel->column);
    colouring->palette_path = NULL;
    return false;
}

static bool put_pixel(void *context, const struct cd_pixel *pixel)
{
    struct cd_raster *raster = context;
    const char *palette = raster->colouring->palette_path;
    double value = pixel->sample;
    if (!palette && pixel->kind == CD_INDEXED_PICTURE && !pixel->cell && !raster->layer->was_read)
        cd_warning(raster->file->context, raster->file->at,
                   "%s has no .pal file to give its colours values, so each pixel is its colour's index",
                   raster->file->path);
    if (pixel->is_transparent)
        value = NAN;
    else if (palette ? !cd_value_of_colour(raster->colouring, pixel->rgb, &value)
                     : !pixel->is_grey && pixel->kind != CD_INDEXED_PICTURE)
        cd_raster_error(raster, "the pixel at row %zu, column %zu has the colour %d %d %d, which is %s%s",
                        pixel->row, pixel->column, pixel->rgb[0], pixel->rgb[1], pixel->rgb[2],
                        palette ? "not in "
                                : "not grey; give the colours values in a .pal file of the same name",
                        palette ? palette : "");
    cd_raster_put(raster, pixel->cell, value);
    return true;
}

void cd_read_png(struct cd_raster *raster)
{
    if (!raster->colouring) {
        raster->colouring = cd_find_colouring(raster);
        if (raster->colouring->palette_path && !raster->colouring->is_own)
            cd_each_pixel(raster, try_model_palette, raster);
    }
    cd_each_pixel(raster, put_pixel, raster);
}
