/* Initial values from rasters. Each format's reader checks the file's shape against the space's, and then
 * puts its numbers; it does both again whenever the raster's layer is read. */
#ifndef CD_RASTER_H
#define CD_RASTER_H

#include "initial/data_file.h"
#include "initial/initial.h"

struct cd_raster {
    struct cd_layer *layer;
    struct cd_data_file *file;
    const struct cd_raster_format *format;
    struct cd_colouring *colouring; /* of a PNG */
    weft_georeference place;        /* its path is NULL if it has none */

    /* What the first reading finds. A format that can be read in parts leaves a part to each process, and the
     * build adds them up. */
    struct {
        uint64_t fingerprint, differences;
    } survey;
    bool is_surveyed_in_parts;
    double last_number;
};

struct cd_raster_format {
    const char *suffix;
    bool is_text;
    void (*read)(struct cd_raster *raster);
};

/* raster/npy.c, raster/asc.c, raster/png.c and raster/rle.c */
void cd_read_npy(struct cd_raster *raster);
void cd_read_asc(struct cd_raster *raster);
void cd_read_png(struct cd_raster *raster);
void cd_read_rle(struct cd_raster *raster);

/* raster/raster.c */
void cd_raster_put(struct cd_raster *raster, size_t cell, double number);

/* A raster fits if it has the space's shape, or has other dimensions that differ only by sides of 1. */
void cd_raster_check_shape(const struct cd_raster *raster, size_t dimensions, const uint64_t *extent);
_Noreturn void cd_raster_wrong_shape(const struct cd_raster *raster, size_t dimensions,
                                     const uint64_t *extent);

/* "PATH: message", at the place where the model names the file. */
_Noreturn void cd_raster_error(const struct cd_raster *raster, const char *format, ...) WEFT_PRINTF(2, 3);

#endif
