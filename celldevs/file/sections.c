#include "file/sections.h"

#include <string.h>

struct cd_section *cd_find_section(struct cd_context *context, struct cd_sections *sections, const char *name)
{
    size_t index = *cd_map_slot(context, &sections->index, name, strlen(name));
    return index ? sections->all.items[index - 1] : NULL;
}

struct cd_section *cd_need_section(struct cd_context *context, const char *at, struct cd_sections *sections,
                                   const char *name)
{
    struct cd_section *section = cd_find_section(context, sections, name);
    if (section)
        return section;
    struct cd_speller speller = cd_speller(name);
    for (size_t i = 0; i < sections->all.count; i++)
        cd_consider(&speller, sections->all.items[i]->name);
    cd_error(context, at, "there is no section [%s]%s", name, speller.hint);
}

/* A line that opens with [name]. A tuple may open one too, but is never a single name. */
static struct cd_section *read_header(struct cd_scan *line, struct cd_sections *sections)
{
    struct cd_scan ahead = *line;
    double number;
    if (!cd_accept(&ahead, "[") || !cd_is_name_character(cd_peek(&ahead)) || strchr("$?", *ahead.at))
        return NULL;
    struct cd_scan as_number = ahead;
    if (cd_try_number(&as_number, &number) && cd_accept(&as_number, "]"))
        return NULL;
    const char *at = ahead.at, *name = cd_name(&ahead, "a name");
    if (!cd_accept(&ahead, "]")) {
        if (!cd_peek(&ahead))
            cd_error(line->context, at - 1, "this section's name has no closing ']'");
        return NULL;
    }
    *line = ahead;
    struct cd_section *section = cd_find_section(line->context, sections, name);
    if (section)
        return section;
    section = cd_new(line->context, 1, sizeof *section);
    *section = (struct cd_section){.context = line->context, .name = name, .at = at};
    CD_PUSH(line->context, sections->all, section);
    *cd_map_slot(line->context, &sections->index, name, strlen(name)) = sections->all.count;
    return section;
}

/* The key that a colon ends, or an empty stretch: not for := or a time, nor for a drive letter. A key
 * in double quotes may have any characters. */
static struct cd_scan key_before(const struct cd_scan *line, const char *colon)
{
    struct cd_scan key = {line->context, colon, colon};
    while (key.end > line->at && (key.end[-1] == ' ' || key.end[-1] == '\t'))
        key.end--;
    const char *quote = key.end > line->at && key.end[-1] == '"'
                            ? memrchr(line->at, '"', (size_t)(key.end - 1 - line->at))
                            : NULL;
    if (quote)
        return (struct cd_scan){line->context, quote + 1, key.end - 1};
    for (key.at = key.end; key.at > line->at && cd_is_name_character(key.at[-1]);)
        key.at--;
    bool is_drive = key.end - key.at == 1 && (colon[1] == '\\' || colon[1] == '/');
    if (colon[1] == '=' || is_drive || (*key.at >= '0' && *key.at <= '9'))
        key.at = key.end;
    return key;
}

/* Text up to `end` goes on with the open value, or belongs to nothing. */
static void continue_value(struct cd_section *section, bool open, struct cd_scan text, const char *end)
{
    text.end = end;
    if (!cd_peek(&text))
        return;
    if (open)
        section->settings.items[section->settings.count - 1].value.end = cd_trimmed(text).end;
    else
        cd_warning(text.context, text.at,
                   "this is not part of a 'key : value' in a [section], and is ignored");
}

void cd_read_sections(struct cd_context *context, const struct cd_text *text, struct cd_sections *sections)
{
    struct cd_scan rest = cd_scan_text(context, text), line;
    struct cd_section *section = NULL;
    bool open = false;
    while (cd_next_line(&rest, &line)) {
        struct cd_section *header = read_header(&line, sections);
        section = header ? header : section;
        open &= !header;
        for (const char *colon = line.at; section && (colon = cd_find_unquoted(colon, line.end, ':'));
             colon++) {
            struct cd_scan key = key_before(&line, colon);
            if (key.at == key.end)
                continue;
            continue_value(section, open, line, key.at - (*key.end == '"'));
            struct cd_setting setting = {cd_lowered(key), key.at, {context, colon + 1, colon + 1}, false};
            CD_PUSH(context, section->settings, setting);
            line.at = colon + 1;
            open = true;
        }
        continue_value(section, open, line, line.end);
    }
}

static void ask(struct cd_section *section, const char *key)
{
    if (cd_find_name(&section->asked, key) == section->asked.count)
        CD_PUSH(section->context, section->asked, key);
}

struct reading {
    void (*read)(void *target, struct cd_scan *value);
    void *target;
    struct cd_scan value;
};

static void read_value(void *argument)
{
    struct reading *reading = argument;
    reading->read(reading->target, &reading->value);
    cd_warn_if_more(&reading->value);
}

void cd_each_setting(struct cd_section *section, const char *key,
                     void (*read)(void *target, struct cd_scan *value), void *target)
{
    ask(section, key);
    for (size_t i = 0; i < section->settings.count; i++) {
        struct cd_setting *setting = &section->settings.items[i];
        if (strcmp(setting->key, key) != 0)
            continue;
        setting->used = true;
        cd_try(section->context, read_value, &(struct reading){read, target, cd_trimmed(setting->value)});
    }
}

bool cd_one_setting(struct cd_section *section, const char *key, struct cd_scan *value)
{
    bool found = false;
    ask(section, key);
    for (size_t i = 0; i < section->settings.count; i++) {
        struct cd_setting *setting = &section->settings.items[i];
        if (strcmp(setting->key, key) != 0)
            continue;
        if (!found)
            *value = cd_trimmed(setting->value);
        else if (!setting->used)
            cd_warning(section->context, setting->at, "'%s' is given again; the first value stands", key);
        found = setting->used = true;
    }
    return found;
}

void cd_read_setting(struct cd_section *section, const char *key,
                     void (*read)(void *target, struct cd_scan *value), void *target)
{
    struct reading reading = {read, target, {0}};
    if (cd_one_setting(section, key, &reading.value))
        cd_try(section->context, read_value, &reading);
}

const char *cd_misspelt_key(struct cd_section *section, const char *key)
{
    struct cd_bytes hint = {0};
    for (size_t i = 0; i < section->settings.count && !hint.count; i++) {
        struct cd_speller speller = cd_speller(section->settings.items[i].key);
        cd_consider(&speller, key);
        if (*speller.hint && !section->settings.items[i].used)
            cd_print(section->context, &hint, ", only '%s'%s", speller.wrong, speller.hint);
    }
    return hint.count ? hint.items : "";
}

_Noreturn void cd_missing_key(struct cd_section *section, const char *key)
{
    cd_error(section->context, section->at, "[%s] has no '%s'%s", section->name, key,
             cd_misspelt_key(section, key));
}

void cd_warn_if_more(struct cd_scan *value)
{
    cd_accept(value, ";");
    if (cd_peek(value))
        cd_warning(value->context, value->at, "this comes after the value, and is ignored");
}

void cd_warn_of_unknown_keys(struct cd_section *section)
{
    for (size_t i = 0; i < section->settings.count && section->asked.count; i++) {
        const struct cd_setting *setting = &section->settings.items[i];
        if (setting->used || !strcmp(setting->key, "select"))
            continue;
        struct cd_speller speller = cd_speller(setting->key);
        for (size_t k = 0; k < section->asked.count; k++)
            cd_consider(&speller, section->asked.items[k]);
        cd_warning(section->context, setting->at, "unknown key '%s' in [%s] is ignored%s", setting->key,
                   section->name, speller.hint);
    }
}
