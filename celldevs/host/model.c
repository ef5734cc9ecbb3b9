/* The life of a cell model: creating, loading, building and starting it, and describing it. */
#include <stdlib.h>
#include <string.h>

#include "file/loader.h"
#include "initial/initial.h"
#include "raster/load.h"
#include "space/tile.h"
#include "text/source.h"

/* Begins the tiling, and covers all that a checkpoint holds of a tile: its slots, planes and parcels. */
static const uint32_t tiling_version = 1;

weft_cells *weft_cells_create(weft_sim *sim)
{
    weft_cells *cells = weft_reserve(sim, NULL, sizeof *cells);
    if (!cells)
        return NULL;
    cells->context.sim = sim;
    cells->devs = weft_devs_create(sim);
    bool failed = !cells->devs || cd_register_builtins(cells);
    const weft_option *option;
    for (size_t i = 0; !failed && (option = weft_cells_option_at(i)); i++)
        failed = weft_cells_set(cells, option->name, option->initial);
    return failed ? NULL : cells;
}

weft_devs *weft_cells_devs(weft_cells *cells)
{
    return cells->devs;
}

struct registration {
    weft_cells *model;
    struct cd_registered type;
};

static void add_type(void *argument)
{
    struct registration *registration = argument;
    CD_PUSH(&registration->model->context, registration->model->types, registration->type);
}

weft_status weft_cells_register(weft_cells *cells, const weft_atomic *type, size_t parameters_size,
                                weft_configure_fn *configure)
{
    if (!type || !type->name || cells->loaded)
        return weft_raise(cells->context.sim, WEFT_ERROR_USAGE,
                          "a type needs a name, and is registered before loading");
    return cd_run(&cells->context, add_type,
                  &(struct registration){cells, {type, parameters_size, configure}});
}

struct request {
    weft_cells *model;
    const char *text;
    size_t size;
};

static void load(void *argument)
{
    const struct request *request = argument;
    cd_load(request->model, request->text);
    if (request->model->context.errors)
        return;
    cd_load_option_rasters(request->model);
    for (size_t i = 0; i < request->model->spaces.count; i++)
        cd_release_copied_rows(request->model->spaces.items[i]);
}

weft_status weft_cells_load(weft_cells *cells, const char *path)
{
    if (cells->loaded || cells->built || !path)
        return weft_raise(cells->context.sim, WEFT_ERROR_USAGE,
                          "one model file can be loaded, before the build");
    cells->loaded = true;
    weft_status status = cd_run(&cells->context, load, &(struct request){cells, path, 0});
    cells->broken |= status != WEFT_OK;
    return status;
}

const char *weft_cells_diagnostics(const weft_cells *cells)
{
    return cells->context.diagnostics.count ? cells->context.diagnostics.items : "";
}

static void read_text(void *argument)
{
    struct request *request = argument;
    request->text = cd_read(&request->model->context, NULL, NULL, request->text)->data;
}

const char *weft_cells_read_text(weft_cells *cells, const char *path)
{
    struct request request = {cells, path, 0};
    return cd_run(&cells->context, read_text, &request) ? NULL : request.text;
}

const char *weft_cells_outline(const weft_cells *cells)
{
    return cells->outline.count ? cells->outline.items : "";
}

const char *weft_cells_listing(const weft_cells *cells)
{
    if (!cells->expanded)
        return "";
    cd_restore_copied_rows(cells);
    return cells->expanded->data;
}

const char *weft_cells_file_at(const weft_cells *cells, size_t index)
{
    for (size_t i = 0; i < cells->context.texts.count; i++)
        if (cells->context.texts.items[i]->is_file && !index--)
            return cells->context.texts.items[i]->path;
    for (size_t i = 0; i < cells->spaces.count; i++) {
        const struct cd_initials *initials = cells->spaces.items[i]->initials;
        for (size_t file = 0; initials && file < initials->files.count; file++)
            if (!index--)
                return initials->files.items[file];
    }
    return NULL;
}

static void keep_tiling(void *argument)
{
    const struct request *request = argument;
    request->model->tiling.count = 0;
    cd_append(&request->model->context, &request->model->tiling, request->text, request->size);
}

weft_status weft_cells_set_tiling(weft_cells *cells, const void *tiling, size_t size)
{
    if (cells->built || size < sizeof tiling_version ||
        memcmp(tiling, &tiling_version, sizeof tiling_version) != 0)
        return weft_raise(cells->context.sim, WEFT_ERROR_USAGE,
                          "this is not a tiling of this version, or the model is already built");
    return cd_run(&cells->context, keep_tiling, &(struct request){cells, tiling, size});
}

const void *weft_cells_tiling(const weft_cells *cells, size_t *size)
{
    *size = cells->tiling.count;
    return cells->tiling.items;
}

static void build(void *argument)
{
    weft_cells *model = argument;
    struct cd_context *context = &model->context;
    const struct cd_options *options = &model->options;
    if (options->quantum == 0 && options->quantum_if_same != 1)
        cd_error(context, NULL, "a quantum can shrink or grow only if one is set");
    model->lanes = options->portable ? &cd_lanes_portable : cd_lanes_best();
    model->max_steps = strtoull(weft_get(context->sim, "max-steps"), NULL, 10);
    model->steps_a_cycle = 1;
    cd_release_begin(model);

    bool given = model->tiling.count;
    size_t read = sizeof tiling_version;
    if (!given)
        cd_append(context, &model->tiling, &tiling_version, sizeof tiling_version);
    for (size_t i = 0; i < model->spaces.count; i++) {
        struct cd_space *space = model->spaces.items[i];
        if (space->inlets.count || space->outlets.count)
            model->steps_a_cycle = 2;
        cd_identify_rasters(space);
        cd_graph_finish(&space->program.graph);
        cd_layout_begin(space);
        if (given) {
            cd_read_cuts(space, &model->tiling, &read);
        } else {
            cd_choose_cuts(space);
            cd_write_cuts(space, &model->tiling);
        }
        cd_layout_finish(space);
        cd_add_tiles(space);
    }
    double numbers[] = {options->tolerance, options->quantum, options->quantum_if_same};
    weft_identify(context->sim, numbers, sizeof numbers);
    weft_identify(context->sim, model->tiling.items, model->tiling.count);
    cd_check(context, NULL, weft_devs_build(model->devs));
}

weft_status weft_cells_build(weft_cells *cells)
{
    if (cells->built || cells->broken)
        return weft_raise(cells->context.sim, WEFT_ERROR_USAGE, "the model %s",
                          cells->built ? "is already built" : "has errors");
    weft_status status = cd_run(&cells->context, build, cells);
    cells->built = status == WEFT_OK;
    cells->broken = !cells->built;
    return status;
}

weft_status weft_cells_start(weft_cells *cells)
{
    weft_status status = cells->built ? WEFT_OK : weft_cells_build(cells);
    if (!status)
        status = weft_start(cells->context.sim);
    for (size_t i = 0; i < cells->events.count && !status; i++) {
        const struct cd_event *event = &cells->events.items[i];
        double numbers[CD_LONGEST_TUPLE + 1];
        size_t length = event->value.length;
        if (length)
            memcpy(numbers, event->value.items, length * sizeof *numbers);
        numbers[length] = length ? (double)length : event->value.first;
        status =
            weft_devs_inject(cells->devs, event->time, event->port, numbers, (length + 1) * sizeof *numbers);
    }
    return status;
}

const weft_space_info *weft_cells_space_at(weft_cells *cells, size_t index)
{
    if (index >= cells->spaces.count)
        return NULL;
    const struct cd_space *space = cells->spaces.items[index];
    const struct cd_program *program = &space->program;
    cells->info = (weft_space_info){.name = space->name,
                                    .dimensions = space->dimensions,
                                    .cells = space->cells,
                                    .neighbors = space->neighbors.count,
                                    .ports = program->ports.count,
                                    .variables = program->variables.count,
                                    .rules = program->rules.count,
                                    .tiles = space->layout ? space->layout->tile_count : 0,
                                    .extent = space->extent.at,
                                    .port_names = program->ports.items,
                                    .wrapped = space->wrapped,
                                    .inertial = space->inertial,
                                    .lookahead = cd_space_lookahead(space)};
    return &cells->info;
}

void weft_cells_set_observer(weft_cells *cells, weft_changes_fn *observer, void *context)
{
    cells->observer = observer;
    cells->observer_context = context;
}

void weft_cells_limit_changes(weft_cells *cells, size_t most)
{
    cells->most_changes = most;
}

void weft_cells_set_trace(weft_cells *cells, weft_trace_fn *trace, void *context)
{
    cells->trace = trace;
    cells->trace_context = context;
}
