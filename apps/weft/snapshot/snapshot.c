#include "snapshot/snapshot.h"

#include <errno.h>
#include <float.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

/* A plane is fetched in parts, so that no process needs room for all of it. */
enum { CELLS_AT_ONCE = 1 << 20, NPY_ALIGNMENT = 64 };

struct snapshot {
    weft_cells *cells;
    size_t space_index;
    weft_space_info space;
    const char *plane;
    bool is_grid;          /* ESRI's, else NumPy's */
    size_t rows, columns;  /* of a grid */
    struct output *output; /* on the first process; so is `projection`, if there is one */
    struct output *projection;
    const char *projection_source;
};

static bool is_snapshot_name(const char *path)
{
    return has_suffix(path, ".npy") || has_suffix(path, ".asc");
}

static const char *with_suffix(const char *path, const char *suffix)
{
    return format_text("%.*s%s", (int)(strrchr(path, '.') - path), path, suffix);
}

/* A grid has a line's cells as one row, and ignores the sides of 1 in a space of more dimensions. */
static weft_status shape_grid(struct snapshot *snapshot, const char *path)
{
    const weft_space_info *space = &snapshot->space;
    size_t sides[WEFT_MOST_DIMENSIONS] = {1}, count = 0;
    for (size_t d = 0; d < space->dimensions; d++)
        if (space->extent[d] > 1 || space->dimensions == 2)
            sides[count++] = (size_t)space->extent[d];
    if (count > 2)
        return usage_error("--snapshot %s: a grid is flat, but %s has %zu dimensions; write a .npy instead",
                           path, space->name, space->dimensions);
    snapshot->rows = count == 2 ? sides[0] : 1;
    snapshot->columns = space->cells / snapshot->rows;
    return WEFT_OK;
}

/* A grid's coordinate system is in a .prj file beside it, so the input's is copied for the output. */
static void plan_projection(struct snapshot *snapshot, struct files *files, const char *path)
{
    const weft_georeference *place = weft_cells_georeference(snapshot->cells, snapshot->space_index);
    static const char *const suffixes[] = {".prj", ".PRJ"};
    for (size_t i = 0; place && i < COUNT_OF(suffixes) && !snapshot->projection_source; i++) {
        const char *source = with_suffix(place->path, suffixes[i]), *copy = with_suffix(path, ".prj");
        struct stat from, to;
        if (stat(source, &from) || !S_ISREG(from.st_mode))
            continue;
        snapshot->projection_source = source;
        if (stat(copy, &to) || from.st_dev != to.st_dev || from.st_ino != to.st_ino)
            snapshot->projection = files_add_output(files, "snapshot", copy, false);
    }
}

static weft_status plan(struct snapshot *snapshot, struct files *files, const char *value)
{
    const char *colon = strrchr(value, ':'),
               *path = colon ? format_text("%.*s", (int)(colon - value), value) : value;
    bool has_plane = colon && is_snapshot_name(path);
    path = has_plane ? path : value;
    if (!is_snapshot_name(path))
        return usage_error("--snapshot %s: the name must end in .npy or .asc", value);
    const char *name = has_plane ? colon + 1 : "";
    if (!has_plane && (option_given("space") || option_given("port")))
        name = option_given("space") ? format_text("%s.%s", option_text("space"), option_text("port"))
                                     : option_text("port");
    if (weft_cells_find_plane(snapshot->cells, name, &snapshot->space_index, &snapshot->plane))
        return usage_error("--snapshot %s: %s", value, weft_error(app.sim));
    snapshot->space = *weft_cells_space_at(snapshot->cells, snapshot->space_index);
    snapshot->is_grid = has_suffix(path, ".asc");
    snapshot->output = files_add_output(files, "snapshot", path, false);
    if (!snapshot->is_grid)
        return WEFT_OK;
    plan_projection(snapshot, files, path);
    return shape_grid(snapshot, path);
}

weft_status snapshots_plan(struct snapshots *snapshots, weft_cells *cells, struct files *files)
{
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < app.setting_count && !status; i++) {
        if (strcmp(app.settings[i].name, "snapshot") != 0)
            continue;
        struct snapshot snapshot = {cells};
        status = plan(&snapshot, files, app.settings[i].value);
        APPEND(snapshots->items, snapshots->count, snapshot);
    }
    return status;
}

struct part {
    size_t first, count;
    double *values;
    weft_status status;
};

/* Fetches the part after this one. False at the end of the plane, or on an error. */
static bool next_part(const struct snapshot *snapshot, struct part *part)
{
    part->first += part->count;
    size_t left = snapshot->space.cells - part->first;
    part->count = left < CELLS_AT_ONCE ? left : CELLS_AT_ONCE;
    if (left)
        part->status = weft_cells_read_plane(snapshot->cells, snapshot->space_index, snapshot->plane,
                                             part->first, part->count, part->values);
    return left && !part->status;
}

static void write_npy_header(const weft_space_info *space, FILE *file)
{
    static const char magic[] = {'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0};
    const char *shape = "";
    for (size_t d = 0; d < space->dimensions; d++)
        shape = format_text("%s%d, ", shape, space->extent[d]);
    const char *header = format_text("{'descr': '%cf8', 'fortran_order': False, 'shape': (%s)}",
                                     __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<', shape);
    size_t before = sizeof magic + 2,
           length = ((before + strlen(header)) / NPY_ALIGNMENT + 1) * NPY_ALIGNMENT - before;
    fwrite(magic, 1, sizeof magic, file);
    fprintf(file, "%c%c%-*s\n", (int)(length % 256), (int)(length / 256), (int)length - 1, header);
}

static weft_status write_npy(const struct snapshot *snapshot, struct part part)
{
    if (snapshot->output)
        write_npy_header(&snapshot->space, snapshot->output->file);
    while (next_part(snapshot, &part))
        if (snapshot->output)
            fwrite(part.values, sizeof *part.values, part.count, snapshot->output->file);
    return part.status;
}

static bool is_int32(double value)
{
    return fabs(value) <= INT32_MAX && value == floor(value);
}

/* The usual marker that no cell comes near, as readers may compare in single precision. GDAL reads a grid as
 * integers unless it meets a decimal point, so -9999 has one if the cells need it. */
static const char *choose_no_data(const struct snapshot *snapshot, struct part *part)
{
    const double nearness = 1e-4;
    bool has_nines = false, has_least_float = false, are_integers = true;
    while (next_part(snapshot, part)) {
        for (size_t i = 0; i < part->count; i++) {
            double value = part->values[i];
            are_integers &= isnan(value) || is_int32(value);
            has_nines |= fabs(value + 9999) < nearness * 9999;
            has_least_float |= value < (nearness - 1) * FLT_MAX;
        }
    }
    if (!has_nines)
        return are_integers ? "-9999" : "-9999.0";
    return has_least_float ? "nan" : "-3.4028234663852886e+38";
}

static void write_key(FILE *file, const char *key, double value)
{
    char text[NUMBER_SIZE];
    fprintf(file, "%-12s %s\n", key, exact_number(value, text));
}

static void write_grid_header(const struct snapshot *snapshot, const char *no_data, FILE *file)
{
    static const weft_georeference nowhere = {.cell_width = 1, .cell_height = 1};
    const weft_georeference *place = weft_cells_georeference(snapshot->cells, snapshot->space_index);
    place = place ? place : &nowhere;
    write_key(file, "ncols", (double)snapshot->columns);
    write_key(file, "nrows", (double)snapshot->rows);
    write_key(file, place->x_is_centre ? "xllcenter" : "xllcorner", place->x);
    write_key(file, place->y_is_centre ? "yllcenter" : "yllcorner", place->y);
    write_key(file, place->cell_width == place->cell_height ? "cellsize" : "dx", place->cell_width);
    if (place->cell_width != place->cell_height)
        write_key(file, "dy", place->cell_height);
    fprintf(file, "NODATA_value %s\n", no_data);
}

static weft_status write_grid(const struct snapshot *snapshot, struct part part)
{
    struct part survey = part;
    const char *no_data = choose_no_data(snapshot, &survey);
    FILE *file = snapshot->output ? snapshot->output->file : NULL;
    if (survey.status)
        return survey.status;
    if (file)
        write_grid_header(snapshot, no_data, file);
    while (next_part(snapshot, &part)) {
        for (size_t i = 0; file && i < part.count; i++) {
            char text[NUMBER_SIZE], after = (part.first + i + 1) % snapshot->columns ? ' ' : '\n';
            double value = part.values[i];
            if (is_int32(value))
                fprintf(file, "%d%c", (int)value, after);
            else
                fprintf(file, "%s%c", isnan(value) ? no_data : exact_number(value, text), after);
        }
    }
    return part.status;
}

/* The run is over, and its grid is worth having without this, so a failure is only a warning. */
static void copy_projection(const struct snapshot *snapshot)
{
    FILE *source = fopen(snapshot->projection_source, "rbe");
    for (int byte; source && !ferror(source) && (byte = getc(source)) != EOF;)
        putc(byte, snapshot->projection->file);
    if (!source || ferror(source))
        weft_log(app.sim, "warning: cannot copy %s: %s", snapshot->projection_source, strerror(errno));
    if (source)
        fclose(source);
}

weft_status snapshots_write(const struct snapshots *snapshots)
{
    weft_status status = WEFT_OK;
    struct part part = {.values = snapshots->count ? allocate(NULL, CELLS_AT_ONCE, sizeof(double)) : NULL};
    for (size_t i = 0; i < snapshots->count && !status; i++) {
        const struct snapshot *snapshot = &snapshots->items[i];
        status = (snapshot->is_grid ? write_grid : write_npy)(snapshot, part);
        if (snapshot->projection)
            copy_projection(snapshot);
    }
    return status;
}
