/* Components of the form name@Type, and the settings that their types read. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "file/loader.h"

struct weft_settings {
    struct cd_section *section;
};

enum form { NUMBER, TIME, WORD, REFUSAL };

/* A type's configure function may be C++, so an error must not jump through it. */
struct query {
    struct cd_section *section;
    const char *key;
    enum form form;
    bool required;
    double number;
    const char *text;
};

static void answer(void *argument)
{
    struct query *query = argument;
    struct cd_section *section = query->section;
    const char *key =
        cd_lowered((struct cd_scan){section->context, query->key, query->key + strlen(query->key)});
    struct cd_scan value;
    bool found = cd_one_setting(section, key, &value);
    if (query->form == REFUSAL)
        cd_error(section->context, found ? value.at : section->at, "'%s' of %s %s", key, section->name,
                 query->text);
    if (!found && query->required)
        cd_missing_key(section, key);
    if (!found)
        return;
    if (query->form == WORD)
        query->text = cd_name(&value, "a word");
    else
        query->number = query->form == TIME ? cd_time(&value) : cd_number(&value, "a number");
    cd_warn_if_more(&value);
}

static struct query ask(struct query query)
{
    struct cd_context *context = query.section->context;
    jmp_buf *outer = context->recovery;
    context->recovery = NULL;
    if (!context->fatal)
        cd_try(context, answer, &query);
    context->recovery = outer;
    return query;
}

double weft_setting_number(weft_settings *settings, const char *key, double fallback)
{
    return ask((struct query){settings->section, key, NUMBER, isnan(fallback), fallback, NULL}).number;
}

double weft_setting_time(weft_settings *settings, const char *key, double fallback)
{
    return ask((struct query){settings->section, key, TIME, isnan(fallback), fallback, NULL}).number;
}

const char *weft_setting_word(weft_settings *settings, const char *key, const char *fallback)
{
    return ask((struct query){settings->section, key, WORD, !fallback, 0, fallback}).text;
}

void weft_setting_refuse(weft_settings *settings, const char *key, const char *reason)
{
    ask((struct query){settings->section, key, REFUSAL, true, 0, reason});
}

static const struct cd_registered *find_type(weft_cells *model, const char *name, const char *at)
{
    struct cd_speller speller = cd_speller(name);
    for (size_t i = model->types.count; i--;) { /* the latest wins, so a plug-in can replace a built-in */
        if (!strcasecmp(model->types.items[i].type->name, name))
            return &model->types.items[i];
        cd_consider(&speller, model->types.items[i].type->name);
    }
    cd_error(&model->context, at, "there is no atomic type named '%s'%s", name,
             *speller.hint ? speller.hint : "; a type written in C comes from a plug-in");
}

void cd_load_atomic(struct cd_loader *loader, struct cd_component *component, weft_model parent,
                    const char *type, const char *at)
{
    struct cd_context *context = loader->context;
    const struct cd_registered *registered = find_type(loader->model, type, at);
    struct cd_section none = {.context = context, .name = component->name, .at = component->at};
    struct cd_section *section = cd_find_section(context, &loader->sections, component->name);
    if (!section)
        CD_PUSH(context, loader->without_section, component->name);
    void *parameters = cd_new(context, registered->parameters_size, 1);
    if (registered->configure)
        registered->configure(&(weft_settings){section ? section : &none}, parameters);
    if (context->fatal)
        cd_abandon(context);
    for (const weft_port *port = registered->type->inputs; port && port->name; port++)
        CD_PUSH(context, component->inputs, port->name);
    for (const weft_port *port = registered->type->outputs; port && port->name; port++)
        CD_PUSH(context, component->outputs, port->name);
    component->type = registered->type;
    component->model =
        cd_check(context, at,
                 weft_devs_add_atomic(loader->model->devs, parent, component->name, registered->type,
                                      parameters, registered->parameters_size));
}
