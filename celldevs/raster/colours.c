#include "raster/colours.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "raster/palette.h"
#include "text/source.h"

/* The file like `path` but for a .pal at its end, or NULL if there is none. */
static const char *palette_beside(struct cd_context *context, const char *path)
{
    const char *dot = strrchr(path, '.');
    size_t stem = dot && !strchr(dot, '/') ? (size_t)(dot - path) : strlen(path);
    char *name = cd_new(context, stem + sizeof ".pal", 1);
    memcpy(mempcpy(name, path, stem), ".pal", sizeof ".pal");
    const char *found = cd_find_file(context, NULL, name);
    return access(found, F_OK) ? NULL : found;
}

/* A value on the line between two bands belongs to the upper. */
static bool starts_a_band(const struct cd_colouring *colouring, double value)
{
    for (size_t i = 0; i < colouring->count; i++)
        if (colouring->bands[i].low == value)
            return true;
    return false;
}

/* Palettes mostly put a range around a whole number, as [0.9;1.1] or [1;2] for 1. */
static double value_of_band(const struct cd_colouring *colouring, const weft_band *band)
{
    double whole = isinf(band->low) ? ceil(band->high) - 1 : ceil(band->low);
    if (whole < band->high || (whole == band->high && !starts_a_band(colouring, whole)))
        return whole;
    return band->low / 2 + band->high / 2;
}

struct cd_colouring *cd_find_colouring(const struct cd_raster *raster)
{
    struct cd_context *context = raster->file->context;
    const weft_cells *model = raster->layer->space->model;
    struct cd_colouring *colouring = cd_new(context, 1, sizeof *colouring);
    const char *path = palette_beside(context, raster->file->path);
    colouring->is_own = path;
    if (!path && !model->options.palette)
        path = palette_beside(context, model->path);
    if (!path && !model->options.palette)
        return colouring;
    const struct cd_text *text = path ? cd_read(context, raster->file->at, NULL, path)
                                      : cd_read_named(context, model->path, model->options.palette);
    colouring->palette_path = text->path;
    colouring->bands = cd_parse_palette(context, text, &colouring->count);
    colouring->values = cd_new(context, colouring->count, sizeof *colouring->values);
    for (size_t i = 0; i < colouring->count; i++)
        colouring->values[i] = value_of_band(colouring, &colouring->bands[i]);
    return colouring;
}

bool cd_value_of_colour(struct cd_colouring *colouring, const uint8_t rgb[3], double *value)
{
    size_t band = colouring->last_found;
    if (memcmp(colouring->bands[band].rgb, rgb, 3) != 0)
        for (band = 0; band < colouring->count && memcmp(colouring->bands[band].rgb, rgb, 3) != 0;)
            band++;
    if (band == colouring->count)
        return false;
    colouring->last_found = band;
    *value = colouring->values[band];
    return true;
}
