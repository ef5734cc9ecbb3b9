/* Components of the form name@Type. */
#include <dirent.h>
#include <string.h>
#include <strings.h>

#include "file/loader.h"

/* It is registered as a type that has only a name, and is told from the others by is_maker(). */
struct maker {
    weft_atomic named;
    weft_make_fn *make;
    void *context;
};

static void is_maker(weft_settings *settings, void *parameters)
{
    (void)settings;
    (void)parameters;
}

weft_status weft_cells_register_maker(weft_cells *cells, const char *name, weft_make_fn *make, void *context)
{
    if (!name || !make)
        return weft_raise(cells->context.sim, WEFT_ERROR_USAGE, "a maker needs a name and a function");
    size_t size = strlen(name) + 1;
    struct maker *maker = weft_reserve(cells->context.sim, NULL, sizeof *maker + size);
    if (!maker)
        return WEFT_ERROR_MEMORY;
    *maker = (struct maker){{.name = memcpy(maker + 1, name, size)}, make, context};
    return weft_cells_register(cells, &maker->named, 0, is_maker);
}

weft_sim *weft_cells_sim(weft_cells *cells)
{
    return cells->context.sim;
}

void weft_cells_set_printer(weft_cells *cells, weft_print_fn *printer, void *context)
{
    cells->context.printer = printer;
    cells->context.printer_context = context;
}

void weft_cells_print(weft_cells *cells, weft_stream stream, const char *text, size_t size)
{
    if (cells->context.printer)
        cells->context.printer(cells->context.printer_context, stream, text, size);
}

void weft_cells_ask_short_outputs(weft_cells *cells)
{
    cells->context.short_outputs = true;
}

bool weft_cells_short_outputs(const weft_cells *cells)
{
    return cells->context.short_outputs;
}

static bool has_cpp_sources(const char *path)
{
    DIR *folder = opendir(path);
    bool found = false;
    for (const struct dirent *entry; folder && !found && (entry = readdir(folder));) {
        const char *suffix = strrchr(entry->d_name, '.');
        found = suffix &&
                (!strcasecmp(suffix, ".cpp") || !strcasecmp(suffix, ".cc") || !strcasecmp(suffix, ".cxx"));
    }
    if (folder)
        closedir(folder);
    return found;
}

/* As one word of a shell command, which no one takes for an option. */
static const char *shell_word(struct cd_context *context, const char *path)
{
    struct cd_bytes word = {0};
    const char *quote =
        path[strspn(path, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./")] ? "'" : "";
    cd_print(context, &word, "%s%s", quote, *path == '-' ? "./" : "");
    for (; *path; path++)
        cd_print(context, &word, *path == '\'' ? "'\\'%c" : "%c", *path);
    cd_print(context, &word, "%s", quote);
    return word.items;
}

static const struct cd_registered *find_type(struct cd_loader *loader, const char *name, const char *at)
{
    weft_cells *model = loader->model;
    struct cd_speller speller = cd_speller(name);
    for (size_t i = model->types.count; i--;) { /* the latest wins, so a plug-in can replace a built-in */
        const char *known = model->types.items[i].type->name;
        if (!strcasecmp(known, name) || !strcmp(known, "*"))
            return &model->types.items[i];
        cd_consider(&speller, known);
    }
    if (has_cpp_sources(loader->folder))
        cd_error(
            &model->context, at,
            "there is no atomic type named '%s'%s%s for the C++ sources beside the model, run `weft build %s "
            "--output atomics.so` and add `--plugin atomics.so`. If you have, that plug-in lacks it: build "
            "again, and see which classes are left out",
            name, speller.hint, *speller.hint ? " Or," : ";", shell_word(&model->context, loader->folder));
    cd_error(&model->context, at, "there is no atomic type named '%s'%s", name,
             *speller.hint ? speller.hint : "; a type written in C comes from a plug-in");
}

static weft_settings *settings_of(struct cd_loader *loader, const struct cd_component *component,
                                  const struct cd_component *parent)
{
    struct cd_context *context = loader->context;
    struct cd_section *section = cd_find_section(context, &loader->sections, component->name);
    if (!section) {
        CD_PUSH(context, loader->without_section, component->name);
        section = cd_new(context, 1, sizeof *section);
        *section = (struct cd_section){.context = context, .name = component->name, .at = component->at};
    }
    weft_settings *settings = cd_new(context, 1, sizeof *settings);
    *settings = (weft_settings){loader, section, component->at, parent};
    return settings;
}

static weft_made make(struct cd_context *context, const struct cd_registered *registered,
                      weft_settings *settings)
{
    weft_made made = {0};
    if (registered->configure == is_maker) {
        const struct maker *maker = (const struct maker *)registered->type;
        maker->make(maker->context, settings, &made);
        return made;
    }
    void *parameters = cd_new(context, registered->parameters_size, 1);
    if (registered->configure)
        registered->configure(settings, parameters);
    return (weft_made){registered->type, parameters, registered->parameters_size};
}

void cd_load_atomic(struct cd_loader *loader, struct cd_component *component,
                    const struct cd_component *parent, const char *type, const char *at)
{
    struct cd_context *context = loader->context;
    const struct cd_registered *registered = find_type(loader, type, at);
    weft_made made = make(context, registered, settings_of(loader, component, parent));
    if (context->fatal)
        cd_abandon(context);
    if (!made.type)
        return;
    for (const weft_port *port = made.type->inputs; port && port->name; port++)
        cd_add_name(context, &component->inputs, port->name);
    for (const weft_port *port = made.type->outputs; port && port->name; port++)
        cd_add_name(context, &component->outputs, port->name);
    component->type = made.type;
    component->model =
        cd_check(context, at,
                 made.model ? made.model
                            : weft_devs_add_atomic(loader->model->devs, parent->model, component->name,
                                                   made.type, made.parameters, made.parameters_size));
}
