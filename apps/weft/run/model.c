#include "run/model.h"

#include <dlfcn.h>
#include <string.h>
#include <strings.h>

#include "weft_coupling.h"
#include "weft_makers.h"

const weft_option model_options[] = {
    {"model", "FILE", "", "the model, if it is not given bare"},
    {"plugin", "FILE", "", "a library of atomic types; may be repeated; turns the guard on"},
    {"allow-programs", "off|on", "off", "let the model start programs and load FMUs; turns the guard on"},
    {0},
};

/* CD++ falls back on this name too. */
const char *model_path(void)
{
    return app.operand ? app.operand : option_given("model") ? option_text("model") : "model.ma";
}

/* The library stays loaded: the simulation calls into it until the program ends. */
static weft_status load_plugin(weft_sim *sim, weft_cells *cells, const char *path)
{
    void *library = dlopen(strchr(path, '/') ? path : format_text("./%s", path), RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return usage_error("cannot load the plug-in: %s", dlerror());
    weft_status (*entry)(weft_cells *) = (weft_status(*)(weft_cells *))dlsym(library, "weft_plugin");
    if (!entry)
        return usage_error("%s does not define weft_plugin", path);
    weft_status status = entry(cells);
    return status ? weft_raise(app.sim, status, "the plug-in %s failed: %s", path, weft_error(sim)) : WEFT_OK;
}

/* Drawing needs no atomic's code. Types that are registered later still have their say. */
static void leave_out(void *context, weft_settings *settings, weft_made *made)
{
    (void)context;
    (void)settings;
    (void)made;
}

/* Code that is not ours may crash on a state that only speculation reaches. */
static weft_status guard_by_default(weft_sim *sim)
{
    bool loads_code = option_given("plugin") || option_on("allow-programs");
    return loads_code && !option_given("guard") ? weft_set(sim, "guard", "on") : WEFT_OK;
}

weft_status model_create(weft_sim *sim, bool with_defines, weft_cells **cells)
{
    *cells = sim ? weft_cells_create(sim) : NULL;
    if (!*cells)
        return weft_raise(app.sim, WEFT_ERROR_MEMORY, "out of memory");
    if (app.operand && option_given("model"))
        return usage_error("two models are named: %s and %s", app.operand, option_text("model"));
    weft_status status = apply_settings(sim, *cells, with_defines);
    if (!status)
        status = guard_by_default(sim);
    if (!status && app.command == &draw_command)
        status = weft_cells_register_maker(*cells, "*", leave_out, NULL);
    if (!status)
        status = weft_coupling_register(sim, *cells, option_on("allow-programs") ? WEFT_ALLOW_PROGRAMS : 0);
    for (size_t i = 0; i < app.setting_count && !status; i++)
        if (!strcmp(app.settings[i].name, "plugin"))
            status = load_plugin(sim, *cells, app.settings[i].value);
    return status;
}

weft_status model_load(weft_cells **cells)
{
    weft_status status = model_create(app.sim, true, cells);
    if (status)
        return status;
    status = weft_cells_load(*cells, model_path());
    if (status && !app.operand && !option_given("model"))
        return usage_error("no model is named, and there is no usable model.ma; see 'weft %s --help'",
                           app.command->name);
    if (is_first_process())
        fputs(weft_cells_diagnostics(*cells), stderr);
    app.reported = status == WEFT_ERROR_USAGE && *weft_cells_diagnostics(*cells);
    return status;
}

weft_space_info *model_spaces(weft_cells *cells, size_t *count)
{
    weft_space_info *spaces = NULL;
    for (*count = 0; weft_cells_space_at(cells, *count);)
        APPEND(spaces, *count, *weft_cells_space_at(cells, *count));
    return spaces;
}

weft_status model_find_space(const weft_space_info *spaces, size_t count, const char *name, size_t *index)
{
    for (*index = 0; *index < count; ++*index)
        if (!name || !strcasecmp(spaces[*index].name, name))
            return WEFT_OK;
    return count ? usage_error("there is no cell space named '%s'; the first is '%s'", name, spaces->name)
                 : usage_error("the model has no cell space");
}

void model_print_shape(weft_cells *cells, FILE *file)
{
    const weft_space_info *space;
    for (size_t i = 0; (space = weft_cells_space_at(cells, i)); i++) {
        fprintf(file, "%s: ", space->name);
        for (size_t d = 0; d < space->dimensions; d++)
            fprintf(file, "%s%d", d ? " x " : "", space->extent[d]);
        fprintf(file, " = %zu cells, %s, %s delay\n", space->cells,
                space->wrapped ? "wrapped" : "not wrapped", space->inertial ? "inertial" : "transport");
        fprintf(file, "  %zu neighbours, %zu rules, %zu state variables, lookahead %g ms\n  ports:",
                space->neighbors, space->rules, space->variables, space->lookahead);
        for (size_t port = 0; port < space->ports; port++)
            fprintf(file, " %s", space->port_names[port]);
        putc('\n', file);
    }
    fputs(weft_cells_outline(cells), file);
}
