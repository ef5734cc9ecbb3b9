/* The tree of components, from [top] down. */
#include <string.h>
#include <strings.h>

#include "file/loader.h"
#include "text/source.h"

enum { DEEPEST_COMPONENT = 1000 };

struct cd_component *cd_find_component(weft_cells *model, const char *name)
{
    size_t index = *cd_map_slot(&model->context, &model->component_index, name, strlen(name));
    return index ? model->components.items[index - 1] : NULL;
}

/* Names are unique across the model, as in CD++. That also rules out cycles and endless repetition. */
static struct cd_component *add_component(weft_cells *model, const char *name, const char *at)
{
    struct cd_context *context = &model->context;
    const struct cd_component *earlier = cd_find_component(model, name);
    if (earlier) {
        char where[400];
        cd_locate(context, earlier->at, where, sizeof where);
        cd_error(
            context, at,
            "'%s' is already a component, at %s; a model cannot contain itself (a cycle) or be used twice",
            name, where);
    }
    struct cd_component *component = cd_new(context, 1, sizeof *component);
    *component = (struct cd_component){.name = name, .at = at, .model = WEFT_ERROR_USAGE, .rank = -1};
    CD_PUSH(context, model->components, component);
    *cd_map_slot(context, &model->component_index, name, strlen(name)) = model->components.count;
    return component;
}

static void load_section(struct cd_reading *reading);

struct child {
    struct cd_reading *parent;
    const char *name, *at, *type, *type_at;
};

/* CD++ lets a coupled model list one component twice. */
static bool is_repeat(const struct child *child)
{
    struct cd_loader *loader = child->parent->loader;
    if (!*cd_map_slot(loader->context, &child->parent->is_child, child->name, strlen(child->name)))
        return false;
    const struct cd_component *first = cd_find_component(loader->model, child->name);
    bool same = first->model < 0 ||
                (first->type ? child->type && !strcasecmp(child->type, first->type->name) : !child->type);
    if (same)
        cd_warning(loader->context, child->at, "'%s' is already a component here, so this is ignored",
                   child->name);
    return same;
}

static void load_child(void *argument)
{
    const struct child *child = argument;
    struct cd_reading *parent = child->parent;
    struct cd_loader *loader = parent->loader;
    if (is_repeat(child))
        return;
    struct cd_component *component = add_component(loader->model, child->name, child->at);
    CD_PUSH(loader->context, parent->children, child->name);
    *cd_map_slot(loader->context, &parent->is_child, child->name, strlen(child->name)) = true;
    component->depth = parent->component->depth + 1;
    if (child->type) {
        cd_load_atomic(loader, component, parent->component, child->type, child->type_at);
        return;
    }
    if (component->depth > DEEPEST_COMPONENT)
        cd_error(loader->context, child->at, "components may nest at most %d deep", DEEPEST_COMPONENT);
    struct cd_reading *reading = cd_new(loader->context, 1, sizeof *reading);
    *reading = (struct cd_reading){
        loader, component, cd_need_section(loader->context, child->at, &loader->sections, child->name)};
    component->model =
        cd_check(loader->context, child->at,
                 weft_devs_add_coupled(loader->model->devs, parent->component->model, child->name));
    load_section(reading);
}

static void read_components(void *target, struct cd_scan *value)
{
    while (cd_peek(value)) {
        struct child child = {target, .at = value->at};
        child.name = cd_name(value, "the name of a component");
        if (cd_accept(value, "@")) {
            child.type_at = value->at;
            child.type = cd_name(value, "the name of an atomic type");
        }
        cd_try(value->context, load_child, &child);
    }
}

static bool is_space(struct cd_section *section)
{
    struct cd_scan value;
    if (!cd_one_setting(section, "type", &value))
        return false;
    static const char *types[] = {"cell", "flat", "coupled"};
    const char *at = value.at;
    return cd_need_name(section->context, at, &(struct cd_names){types, 3, 3}, cd_name(&value, "cell"),
                        "type of model") < 2;
}

static void load_section(struct cd_reading *reading)
{
    struct cd_section *section = reading->section;
    cd_load_ports(reading);
    if (is_space(section)) {
        cd_load_space(reading);
        CD_PUSH(section->context, reading->loader->spaces, reading);
        return;
    }
    size_t errors = section->context->errors;
    cd_each_setting(section, "components", read_components, reading);
    if (!reading->children.count && errors == section->context->errors) {
        const char *hint = cd_misspelt_key(section, "components");
        cd_error(section->context, section->at, "[%s] has neither 'components' nor 'type : cell'%s",
                 section->name, *hint ? hint : cd_misspelt_key(section, "type"));
    }
    cd_load_links(reading);
}

static void load_top(void *argument)
{
    struct cd_reading *top = argument;
    top->component = add_component(top->loader->model, "top", top->section->at);
    top->component->model = WEFT_TOP;
    load_section(top);
}

/* Comments, spacing and letter case are no part of a model's identity. */
static void identify(weft_cells *model)
{
    char words[4096];
    size_t count = 0;
    bool after_word = false, spaced = false;
    for (const char *c = model->expanded->data; *c; c++) {
        bool word = (*c | 0x20) >= 'a' ? (*c | 0x20) <= 'z' : *c >= '0' && *c <= '9';
        if (*c == ' ' || *c == '\t' || *c == '\n') {
            spaced = true;
            continue;
        }
        if (spaced && word && after_word)
            words[count++] = ' ';
        words[count++] = (char)(word ? *c | 0x20 : *c);
        after_word = word;
        spaced = false;
        if (count >= sizeof words - 1) {
            weft_identify(model->context.sim, words, count);
            count = 0;
        }
    }
    weft_identify(model->context.sim, words, count);
}

static void find_longest_tuple(struct cd_loader *loader)
{
    for (size_t i = 0; i < loader->sections.all.count; i++) {
        const struct cd_section *section = loader->sections.all.items[i];
        for (size_t k = 0; k < section->settings.count; k++) {
            const struct cd_setting *setting = &section->settings.items[k];
            size_t longest = strcmp(setting->key, "rule") ? 0 : cd_longest_tuple(setting->value);
            if (longest > loader->model->longest_tuple)
                loader->model->longest_tuple = longest;
        }
    }
}

static void outline_ports(weft_cells *model, const char *kind, const struct cd_names *ports)
{
    for (size_t i = 0; i < ports->count; i++)
        cd_print(&model->context, &model->outline, "%s %s", i ? "" : kind, ports->items[i]);
}

static void outline(weft_cells *model)
{
    for (size_t i = 0; i < model->components.count; i++) {
        const struct cd_component *component = model->components.items[i];
        cd_print(&model->context, &model->outline, "%*s%s (%s)", 2 * component->depth, "", component->name,
                 component->type    ? component->type->name
                 : component->space ? "cell space"
                                    : "coupled");
        outline_ports(model, "  in:", &component->inputs);
        outline_ports(model, "  out:", &component->outputs);
        const weft_atomic *type = component->type;
        if (type && type->hooks && type->hooks->reaction > type->lookahead)
            cd_print(&model->context, &model->outline, "  lookahead: %g ms in a federation",
                     type->hooks->reaction);
        else if (type && type->lookahead > 0)
            cd_print(&model->context, &model->outline, "  lookahead: %g ms", type->lookahead);
        cd_print(&model->context, &model->outline, "\n");
    }
}

/* An atomic may do without a section, so one whose name is misspelt would silently be left unread. */
static void warn_if_meant_for_an_atomic(struct cd_loader *loader, const struct cd_section *section)
{
    struct cd_speller speller = cd_speller(section->name);
    for (size_t i = 0; i < loader->without_section.count; i++)
        cd_consider(&speller, loader->without_section.items[i]);
    if (speller.nearest)
        cd_warning(loader->context, section->at, "nothing uses [%s]%s", section->name, speller.hint);
}

static void warn_of_what_was_not_read(struct cd_loader *loader)
{
    enum { MOST_COMPARED = 100 }; /* each is compared with every atomic */
    for (size_t i = 0, compared = 0; i < loader->sections.all.count; i++) {
        struct cd_section *section = loader->sections.all.items[i];
        const struct cd_component *component = cd_find_component(loader->model, section->name);
        if (!component && !section->asked.count && compared++ < MOST_COMPARED)
            warn_if_meant_for_an_atomic(loader, section);
        /* A component that was abandoned has keys that nothing got as far as reading. */
        if (!component ||
            (component->model >= 0 && (component->space || component->type || !loader->context->errors)))
            cd_warn_of_unknown_keys(section);
    }
}

void cd_load(weft_cells *model, const char *path)
{
    struct cd_context *context = &model->context;
    const struct cd_text *text = cd_read(context, NULL, NULL, path);
    struct cd_loader *loader = cd_new(context, 1, sizeof *loader); /* atomics may keep their settings */
    const char *slash = strrchr(text->path, '/');
    *loader = (struct cd_loader){.model = model, .context = context};
    loader->folder =
        slash ? cd_copy(context, text->path, (size_t)(slash - text->path) + (slash == text->path)) : ".";
    model->path = text->path;
    model->expanded = cd_expand(context, text, &model->options.defines, model->options.macros);
    cd_read_sections(context, model->expanded, &loader->sections);
    struct cd_reading top = {
        loader, .section = cd_need_section(context, text->data, &loader->sections, model->options.top)};
    bool whole = cd_try(context, load_top, &top);
    if (whole && model->options.events)
        cd_try(context, cd_load_events, model);
    find_longest_tuple(loader);
    for (size_t i = 0; i < loader->spaces.count; i++)
        cd_load_rules(loader->spaces.items[i]);
    warn_of_what_was_not_read(loader);
    if (!context->errors && !cd_is_partition_scheme(model->options.partition))
        cd_load_partition(model);
    identify(model);
    outline(model);
}
