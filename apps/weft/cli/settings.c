/* Reading the settings' values. */
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/app.h"

struct app app;

weft_status usage_error(const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    weft_raise(app.sim, WEFT_ERROR_USAGE, "%s", message);
    return WEFT_ERROR_USAGE;
}

static const weft_option *own_option(const char *name)
{
    const weft_option *option = NULL;
    for (size_t i = 0; i < COUNT_OF(app.command->options) && !option; i++)
        option = find_option(app.command->options[i], name);
    return option;
}

static const struct setting *last_setting(const char *name)
{
    for (size_t i = app.setting_count; i--;)
        if (!strcmp(app.settings[i].name, name))
            return &app.settings[i];
    return NULL;
}

bool option_given(const char *name)
{
    return last_setting(name);
}

const char *option_text(const char *name)
{
    const char *text = option_given(name) ? last_setting(name)->value
                       : own_option(name) ? own_option(name)->initial
                                          : "";
    return *text ? text : NULL;
}

bool option_on(const char *name)
{
    const char *text = option_text(name);
    return text && !strcasecmp(text, "on");
}

static weft_status bad_value(const char *name, const char *wanted)
{
    const char *text = option_text(name) ? option_text(name) : "";
    return usage_error("%s%s must be %s, not '%s'%s", option_given(name) ? last_setting(name)->origin : "",
                       name, wanted, text, strchr(text, ',') ? " (write a decimal point, not a comma)" : "");
}

static bool read_number(const char *name, double least, double most, double *number)
{
    const char *text = option_text(name);
    char *end = NULL;
    *number = text ? strtod(text, &end) : NAN;
    return end && !*end && *number >= least && *number <= most;
}

weft_status option_number(const char *name, double least, double most, double *number)
{
    return read_number(name, least, most, number)
               ? WEFT_OK
               : bad_value(name, format_text("a number from %g to %g", least, most));
}

weft_status option_whole(const char *name, double least, double most, size_t *number)
{
    double value;
    bool valid = read_number(name, least, most, &value) && value == floor(value);
    *number = (size_t)(valid ? value : least);
    return valid ? WEFT_OK : bad_value(name, format_text("a whole number from %.0f to %.0f", least, most));
}

/* Leaves `milliseconds` alone if the option has no value. */
weft_status option_time(const char *name, double *milliseconds)
{
    const char *text = option_text(name), *end = text ? weft_parse_time(text, milliseconds) : "";
    if (text && (!strcasecmp(text, "infinity") || !strcasecmp(text, "inf")))
        *milliseconds = INFINITY;
    else if ((!end || *end) &&
             (!read_number(name, 0, 0x1p53, milliseconds) || *milliseconds != floor(*milliseconds)))
        return bad_value(name, "hh:mm:ss:mmm or whole milliseconds");
    return WEFT_OK;
}

static bool is_model_option(const char *name)
{
    for (size_t i = 0; weft_cells_option_at(i); i++)
        if (!strcmp(weft_cells_option_at(i)->name, name))
            return true;
    return false;
}

weft_status apply_settings(weft_sim *sim, weft_cells *cells, bool with_defines)
{
    /* If the user names or asks where objects start, that must not depend on the host's load. */
    if (!option_given("partition") && !option_given("partition-report"))
        weft_set(sim, "start-gathered", "auto");
    for (size_t i = 0; i < app.setting_count; i++) {
        const struct setting *setting = &app.settings[i];
        const weft_option *own = own_option(setting->name);
        weft_status status = WEFT_OK;
        if (own && !strcmp(own->values, "off|on") && strcasecmp(setting->value, "on") != 0 &&
            strcasecmp(setting->value, "off") != 0)
            status = weft_raise(sim, WEFT_ERROR_USAGE, "%s must be on or off, not '%s'", setting->name,
                                setting->value);
        else if (cells && is_model_option(setting->name))
            status = with_defines || strcmp(setting->name, "define") != 0
                         ? weft_cells_set(cells, setting->name, setting->value)
                         : WEFT_OK;
        else if (!own && weft_get(sim, setting->name))
            status = weft_set(sim, setting->name, setting->value);
        if (status)
            return weft_raise(app.sim, status, "%s%s", setting->origin, weft_error(sim));
    }
    return WEFT_OK;
}
