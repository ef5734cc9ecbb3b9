/* What the formats' readers share. */
#include "raster/raster.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { SHAPE_SIZE = 24 * WEFT_MOST_DIMENSIONS };

void cd_raster_put(struct cd_raster *raster, size_t cell, double number)
{
    if (!raster->layer->was_read) {
        number = cd_canonical(number + 0.0);
        raster->survey.fingerprint += cd_hash(&number, sizeof number, cell);
        // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison,cert-*): by bits, so that ? equals ?
        raster->survey.differences += memcmp(&number, &raster->last_number, sizeof number) != 0;
        raster->last_number = number;
    }
    cd_layer_put_number(raster->layer, cell, number);
}

_Noreturn void cd_raster_error(const struct cd_raster *raster, const char *format, ...)
{
    char message[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    cd_error(raster->file->context, raster->file->at, "%s: %s", raster->file->path, message);
}

static const char *format_shape(size_t dimensions, const uint64_t *extent, char text[SHAPE_SIZE])
{
    int length = 0;
    for (size_t d = 0; d < dimensions; d++)
        length +=
            snprintf(text + length, SHAPE_SIZE - (size_t)length, "%s%" PRIu64, d ? " x " : "", extent[d]);
    return dimensions ? text : "a single number";
}

_Noreturn void cd_raster_wrong_shape(const struct cd_raster *raster, size_t dimensions,
                                     const uint64_t *extent)
{
    const struct cd_space *space = raster->layer->space;
    char given[SHAPE_SIZE], needed[SHAPE_SIZE];
    uint64_t own[WEFT_MOST_DIMENSIONS] = {0};
    for (size_t d = 0; d < space->dimensions; d++)
        own[d] = (uint64_t)space->extent.at[d];
    cd_raster_error(raster, "it is %s%s, but the space %s is %s", format_shape(dimensions, extent, given),
                    dimensions == 2 ? " (rows by columns)" : "", space->name,
                    format_shape(space->dimensions, own, needed));
}

void cd_raster_check_shape(const struct cd_raster *raster, size_t dimensions, const uint64_t *extent)
{
    const struct cd_space *space = raster->layer->space;
    bool skips_ones = dimensions != space->dimensions;
    for (size_t given = 0, own = 0;; given++, own++) {
        while (skips_ones && given < dimensions && extent[given] == 1)
            given++;
        while (skips_ones && own < space->dimensions && space->extent.at[own] == 1)
            own++;
        if (given == dimensions && own == space->dimensions)
            return;
        if (given == dimensions || own == space->dimensions ||
            extent[given] != (uint64_t)space->extent.at[own])
            cd_raster_wrong_shape(raster, dimensions, extent);
    }
}
