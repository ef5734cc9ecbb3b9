#include "raster/load.h"

#include <math.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "raster/raster.h"
#include "text/source.h"

/* ArcGIS also writes its grids as .txt. */
static const struct cd_raster_format formats[] = {{".npy", false, cd_read_npy},
                                                  {".asc", true, cd_read_asc},
                                                  {".txt", true, cd_read_asc},
                                                  {".png", false, cd_read_png},
                                                  {".rle", true, cd_read_rle}};

static const struct cd_raster_format *format_of(const char *name, const char *end)
{
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        size_t length = strlen(formats[i].suffix);
        if ((size_t)(end - name) >= length && !strncasecmp(end - length, formats[i].suffix, length))
            return &formats[i];
    }
    return NULL;
}

static void read_layer(struct cd_layer *layer)
{
    struct cd_raster *raster = layer->source;
    raster->layer = layer;
    raster->format->read(raster);
}

static double west_edge(const weft_georeference *place)
{
    return place->x - (place->x_is_centre ? place->cell_width / 2 : 0);
}

static double south_edge(const weft_georeference *place)
{
    return place->y - (place->y_is_centre ? place->cell_height / 2 : 0);
}

static void keep_place(struct cd_space *space, const struct cd_raster *raster)
{
    const weft_georeference *first = space->initials->georeference, *place = &raster->place;
    double slack = place->cell_width / 100, side = space->extent.at[0];
    if (!first)
        space->initials->georeference = place;
    else if (fabs(west_edge(place) - west_edge(first)) > slack ||
             fabs(south_edge(place) - south_edge(first)) > slack ||
             fabs(place->cell_width - first->cell_width) * side > slack ||
             fabs(place->cell_height - first->cell_height) * side > slack)
        cd_warning(raster->file->context, raster->file->at,
                   "%s has another origin or cell size than %s, but is laid on it cell by cell", place->path,
                   first->path);
}

static void add_raster(struct cd_space *space, size_t plane, const char *at, const char *beside,
                       const char *name)
{
    struct cd_context *context = &space->model->context;
    struct cd_raster *raster = cd_new(context, 1, sizeof *raster);
    raster->format = format_of(name, name + strlen(name));
    if (!raster->format)
        cd_error(context, at,
                 "a raster's name must end in .npy, .asc, .png or .rle, but this is '%s'; "
                 "`gdal_translate -of AAIGrid` turns most maps into .asc",
                 name);
    raster->file = (raster->format->is_text ? cd_data_open_text : cd_data_open)(space, at, beside, name);
    cd_add_layer(space, plane, 1, read_layer, raster);
    CD_PUSH(context, space->initials->rasters, raster);
    if (raster->place.path)
        keep_place(space, raster);
}

/* Takes the last word off a line, if what comes before it names a raster. That name may have spaces. */
static struct cd_scan take_plane(struct cd_scan *line)
{
    struct cd_scan word = {line->context, line->end, line->end}, before = *line;
    while (word.at > line->at && word.at[-1] != ' ' && word.at[-1] != '\t')
        word.at--;
    before.end = word.at;
    before = cd_trimmed(before);
    if (before.at == before.end || !format_of(before.at, before.end - (before.end[-1] == '"')))
        return (struct cd_scan){line->context, line->end, line->end};
    *line = before;
    return word;
}

void cd_read_raster_key(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    struct cd_scan name = *value;
    cd_next_line(value, &name);
    name = cd_trimmed(name);
    struct cd_scan word = take_plane(&name);
    size_t plane = word.at < word.end ? cd_need_plane(space, word.at, cd_lowered(word)) : CD_EVERY_PORT;
    add_raster(space, plane, name.at, space->model->path, cd_file_name(name));
}

void cd_load_option_rasters(weft_cells *model)
{
    struct cd_context *context = &model->context;
    for (size_t i = 0; i < model->options.rasters.count; i++) {
        const char *name = model->options.rasters.items[i], *colon = strrchr(name, ':');
        bool has_plane = colon && format_of(name, colon);
        size_t plane;
        struct cd_space *space = cd_need_space_and_plane(model, has_plane ? colon + 1 : "", &plane);
        name = has_plane ? cd_copy(context, name, (size_t)(colon - name)) : name;
        /* As with other files that are named by an option, the working folder comes first. */
        bool is_here = !access(cd_find_file(context, NULL, name), F_OK);
        add_raster(space, plane, NULL, is_here ? NULL : model->path, name);
    }
}

void cd_identify_rasters(struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    for (size_t i = 0; i < space->initials->rasters.count; i++) {
        const struct cd_raster *raster = space->initials->rasters.items[i];
        uint64_t survey[] = {raster->survey.fingerprint, raster->survey.differences};
        if (raster->is_surveyed_in_parts)
            cd_check(context, NULL, weft_sum(context->sim, survey, 2));
        raster->layer->differences = survey[1];
        weft_identify(context->sim, (uint64_t[]){space->index, raster->layer->plane, survey[0]},
                      3 * sizeof(uint64_t));
    }
}

const weft_georeference *weft_cells_georeference(const weft_cells *cells, size_t space)
{
    const struct cd_initials *initials =
        space < cells->spaces.count ? cells->spaces.items[space]->initials : NULL;
    return initials ? initials->georeference : NULL;
}
