/* ESRI's ASCII grid: a header of keys and values, then the cells' numbers from the northern row down. Lines
 * may break anywhere among the numbers. */
#include <float.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "raster/raster.h"

enum key { NCOLS, NROWS, XLLCORNER, XLLCENTER, YLLCORNER, YLLCENTER, CELLSIZE, DX, DY, NODATA, KEYS };

/* GDAL writes dx and dy for cells that are not square. */
static const char *key_names[KEYS] = {"ncols",     "nrows",    "xllcorner", "xllcenter", "yllcorner",
                                      "yllcenter", "cellsize", "dx",        "dy",        "nodata_value"};
static const double usual_no_data = -9999;

struct grid {
    struct cd_raster *raster;
    struct cd_lines lines;
    struct cd_scan line, word;
    double header[KEYS];
    bool has[KEYS];
};

static bool next_word(struct grid *grid)
{
    while (!cd_peek(&grid->line)) {
        if (!cd_data_next_line(&grid->lines, &grid->line)) {
            grid->word.at = grid->word.end = NULL;
            return false;
        }
    }
    grid->word = grid->line;
    while (grid->line.at < grid->line.end && *grid->line.at != ' ' && *grid->line.at != '\t')
        grid->line.at++;
    grid->word.end = grid->line.at;
    return true;
}

static bool is_word(struct cd_scan word, const char *text)
{
    return (size_t)(word.end - word.at) == strlen(text) && !strncasecmp(word.at, text, strlen(text));
}

/* ArcGIS writes a decimal comma where the desktop has one, and GRASS writes * or null for no data. */
static bool try_number(struct cd_scan word, double *number)
{
    char copy[128] = "";
    size_t length = (size_t)(word.end - word.at);
    const char *comma = memchr(word.at, ',', length);
    struct cd_scan rest = word;
    if (comma && length < sizeof copy) {
        memcpy(copy, word.at, length);
        copy[comma - word.at] = '.';
        rest = (struct cd_scan){word.context, copy, copy + length};
    }
    if (cd_try_number(&rest, number))
        return rest.at == rest.end;
    bool is_negative = *word.at == '-';
    word.at += is_negative || *word.at == '+';
    bool is_infinite = is_word(word, "inf") || is_word(word, "infinity");
    *number = !is_infinite ? NAN : is_negative ? -INFINITY : INFINITY;
    return is_infinite || is_word(word, "nan") || is_word(word, "null") || is_word(word, "*");
}

static double need_number(const struct grid *grid)
{
    double number;
    size_t length = (size_t)(grid->word.end - grid->word.at);
    if (!try_number(grid->word, &number))
        cd_error(grid->word.context, grid->word.at, "expected a number, not '%.*s'",
                 length < 40 ? (int)length : 40, grid->word.at);
    return number;
}

static double need_key(const struct grid *grid, enum key key, enum key instead)
{
    if (!grid->has[key] && !grid->has[instead])
        cd_raster_error(grid->raster, "its header has no '%s'", key_names[key]);
    return grid->header[grid->has[instead] ? instead : key];
}

static void read_key(struct grid *grid)
{
    struct cd_context *context = grid->word.context;
    const char *at = grid->word.at;
    size_t key = cd_need_name(context, at, &(struct cd_names){key_names, KEYS, KEYS}, cd_lowered(grid->word),
                              "key of an ESRI grid");
    if (grid->has[key])
        cd_error(context, at, "'%s' is given twice", key_names[key]);
    if (!cd_peek(&grid->line))
        cd_error(context, at, "'%s' has no value", key_names[key]);
    next_word(grid);
    double value = grid->header[key] = need_number(grid);
    grid->has[key] = true;
    if (key <= NROWS && !(value >= 0 && value < 0x1p63 && value == floor(value)))
        cd_error(context, grid->word.at, "'%s' must be a whole number, and no larger than the space's side",
                 key_names[key]);
    bool is_size = key >= CELLSIZE;
    if (key != NODATA && (!isfinite(value) || (is_size && value <= 0)))
        cd_error(context, grid->word.at, "'%s' must be a %s number", key_names[key],
                 is_size ? "positive" : "finite");
}

/* Leaves the first cell's word in hand, if there is one. */
static void read_header(struct grid *grid)
{
    for (double number;
         next_word(grid) && (*grid->word.at | 0x20) >= 'a' && !try_number(grid->word, &number);)
        read_key(grid);
    uint64_t columns = (uint64_t)need_key(grid, NCOLS, NCOLS), rows = (uint64_t)need_key(grid, NROWS, NROWS);
    cd_raster_check_shape(grid->raster, 2, (uint64_t[]){rows, columns});
    weft_georeference *place = &grid->raster->place;
    place->x = need_key(grid, XLLCORNER, XLLCENTER);
    place->y = need_key(grid, YLLCORNER, YLLCENTER);
    place->x_is_centre = grid->has[XLLCENTER];
    place->y_is_centre = grid->has[YLLCENTER];
    place->cell_width = need_key(grid, CELLSIZE, DX);
    place->cell_height = need_key(grid, CELLSIZE, DY);
    place->path = grid->raster->file->path;
}

/* In a grid of floats the cells have the marker in single precision, and the header may have it in double, or
 * with fewer digits if it is the least float. A grid of integers has near neighbours that are data. */
static bool is_no_data(double number, double no_data)
{
    if (fabs(no_data) <= UINT32_MAX && no_data == floor(no_data))
        return number == no_data || number == (float)no_data;
    return number == no_data ||
           fabs(number / no_data - 1) < (fabs(no_data) > FLT_MAX / 2 ? 1e-5 : FLT_EPSILON);
}

void cd_read_asc(struct cd_raster *raster)
{
    struct cd_context *context = raster->file->context;
    const struct cd_layer *layer = raster->layer;
    struct grid grid = {raster, cd_data_lines(raster->file), {context}, .header[NODATA] = usual_no_data};
    read_header(&grid);
    bool may_warn = !grid.has[NODATA] && !layer->was_read;
    size_t cell = 0, cells = layer->space->cells;
    for (; grid.word.at && cell < cells; cell++, next_word(&grid)) {
        if (!cd_layer_wants(layer, cell))
            continue;
        double number = need_number(&grid);
        if (may_warn && number == usual_no_data) {
            cd_warning(context, grid.word.at, "the header has no NODATA_value, so -9999 is read as ?");
            may_warn = false;
        }
        cd_raster_put(raster, cell, is_no_data(number, grid.header[NODATA]) ? NAN : number);
    }
    if (cell < cells)
        cd_raster_error(raster, "it is cut short: it has %zu of its %zu values", cell, cells);
    if (grid.word.at)
        cd_error(context, grid.word.at, "this value is beyond the header's %.0f rows of %.0f",
                 grid.header[NROWS], grid.header[NCOLS]);
}
