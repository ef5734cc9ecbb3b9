/* What an atomic type may ask of its section. */
#include <math.h>
#include <string.h>

#include "file/loader.h"
#include "text/source.h"

struct query {
    weft_settings *settings;
    const char *key;
    bool required;
    double number;
    const char *text;
    size_t index;
};

/* The caller may be C++, so an error must not jump through it. */
static struct query ask(void (*answer)(void *), struct query query)
{
    struct cd_context *context = query.settings->section->context;
    jmp_buf *outer = context->recovery;
    context->recovery = NULL;
    if (!context->fatal)
        cd_try(context, answer, &query);
    context->recovery = outer;
    return query;
}

static const char *lowered_key(const struct query *query)
{
    return cd_lowered(
        (struct cd_scan){query->settings->section->context, query->key, query->key + strlen(query->key)});
}

static bool find_value(const struct query *query, struct cd_scan *value)
{
    const char *key = lowered_key(query);
    bool found = cd_one_setting(query->settings->section, key, value);
    if (!found && query->required)
        cd_missing_key(query->settings->section, key);
    return found;
}

static void answer_number(void *argument)
{
    struct query *query = argument;
    struct cd_scan value;
    if (!find_value(query, &value))
        return;
    query->number = cd_number(&value, "a number");
    cd_warn_if_more(&value);
}

double weft_setting_number(weft_settings *settings, const char *key, double fallback)
{
    return ask(answer_number, (struct query){settings, key, isnan(fallback), fallback}).number;
}

static void answer_time(void *argument)
{
    struct query *query = argument;
    struct cd_scan value;
    if (!find_value(query, &value))
        return;
    query->number = cd_time(&value);
    cd_warn_if_more(&value);
}

double weft_setting_time(weft_settings *settings, const char *key, double fallback)
{
    return ask(answer_time, (struct query){settings, key, isnan(fallback), fallback}).number;
}

static void answer_word(void *argument)
{
    struct query *query = argument;
    struct cd_scan value;
    if (!find_value(query, &value))
        return;
    query->text = cd_name(&value, "a word");
    cd_warn_if_more(&value);
}

const char *weft_setting_word(weft_settings *settings, const char *key, const char *fallback)
{
    return ask(answer_word, (struct query){settings, key, !fallback, .text = fallback}).text;
}

static const char *unquoted(struct cd_scan value)
{
    value = cd_trimmed(value);
    size_t length = (size_t)(value.end - value.at);
    size_t quoted = length >= 2 && *value.at == '"' && memchr(value.at + 1, '"', length - 1) == value.end - 1;
    return cd_copy(value.context, value.at + quoted, length - 2 * quoted);
}

static void answer_text(void *argument)
{
    struct query *query = argument;
    struct cd_scan value;
    if (find_value(query, &value))
        query->text = unquoted(value);
}

const char *weft_setting_text(weft_settings *settings, const char *key, const char *fallback)
{
    return ask(answer_text, (struct query){settings, key, !fallback, .text = fallback}).text;
}

static void answer_entry(void *argument)
{
    struct query *query = argument;
    struct cd_setting *setting = &query->settings->section->settings.items[query->index];
    setting->used = true;
    query->text = unquoted(setting->value);
    query->key = cd_copy(setting->value.context, setting->at, strlen(setting->key));
}

const char *weft_setting_at(weft_settings *settings, size_t index, const char **value)
{
    if (index >= settings->section->settings.count)
        return NULL;
    struct query query = ask(answer_entry, (struct query){settings, .index = index});
    if (value)
        *value = query.text;
    return query.key;
}

static void answer_path(void *argument)
{
    struct query *query = argument;
    struct cd_scan value;
    if (find_value(query, &value))
        query->text =
            cd_list_file(value.context, value.at, query->settings->loader->model->path, cd_file_name(value));
}

const char *weft_setting_path(weft_settings *settings, const char *key)
{
    return ask(answer_path, (struct query){settings, key, true}).text;
}

static const char *place_of(const struct query *query, const char *otherwise)
{
    struct cd_scan value;
    return query->key && find_value(query, &value) ? value.at : otherwise;
}

static void refuse(void *argument)
{
    const struct query *query = argument;
    const struct cd_section *section = query->settings->section;
    cd_error(section->context, place_of(query, section->at), "'%s' of %s %s", lowered_key(query),
             section->name, query->text);
}

void weft_setting_refuse(weft_settings *settings, const char *key, const char *reason)
{
    ask(refuse, (struct query){settings, key, .text = reason});
}

static void report_error(void *argument)
{
    const struct query *query = argument;
    cd_error(query->settings->section->context, place_of(query, query->settings->at), "%s", query->text);
}

void weft_setting_error(weft_settings *settings, const char *key, const char *message)
{
    ask(report_error, (struct query){settings, key, .text = message});
}

static void report_warning(void *argument)
{
    const struct query *query = argument;
    cd_warning(query->settings->section->context, place_of(query, query->settings->at), "%s", query->text);
}

void weft_setting_warning(weft_settings *settings, const char *key, const char *message)
{
    ask(report_warning, (struct query){settings, key, .text = message});
}

const char *weft_settings_name(const weft_settings *settings)
{
    return settings->section->name;
}

weft_model weft_settings_parent(const weft_settings *settings)
{
    return settings->parent->model;
}

const char *weft_settings_parent_name(const weft_settings *settings)
{
    return settings->parent->name;
}

const char *weft_settings_folder(const weft_settings *settings)
{
    return settings->loader->folder;
}

static void answer_section(void *argument)
{
    struct query *query = argument;
    struct cd_loader *loader = query->settings->loader;
    struct cd_section *section = cd_find_section(loader->context, &loader->sections, lowered_key(query));
    if (!section)
        return;
    weft_settings *other = cd_new(loader->context, 1, sizeof *other);
    *other = (weft_settings){loader, section, section->at, query->settings->parent};
    query->settings = other;
}

weft_settings *weft_settings_section(weft_settings *settings, const char *name)
{
    weft_settings *other = ask(answer_section, (struct query){settings, name}).settings;
    return other == settings ? NULL : other;
}
