/* What the options ask a sweep to run and to measure. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "study/sweep.h"

enum { MOST_RUNS = 10000000 };

static bool read_all_as_number(const char *text, double *number)
{
    char *end;
    *number = strtod(text, &end);
    return end > text && !*end && isfinite(*number);
}

/* Adds one value, or those of FIRST..LAST or FIRST..LAST..STEP. */
static weft_status add_values(struct parameter *list, char *item)
{
    char *dots = strstr(item, "..");
    if (!*item)
        return usage_error("%s has an empty value", list->name);
    if (!dots) {
        APPEND(list->values, list->count, item);
        return WEFT_OK;
    }
    const char *whole = format_text("%s", item);
    char *second_dots = strstr(dots + 2, "..");
    double first, last, step = 1;
    *dots = '\0';
    if (second_dots)
        *second_dots = '\0';
    if (!read_all_as_number(item, &first) || !read_all_as_number(dots + 2, &last) ||
        (second_dots && !read_all_as_number(second_dots + 2, &step)) || step <= 0 || last < first ||
        (last - first) / step > MOST_RUNS)
        return usage_error("%s: '%s' is not a range, such as 1..10 or 0..1..0.25, of at most %d values",
                           list->name, whole, MOST_RUNS);
    for (size_t i = 0; (double)i <= (last - first) / step + 1e-9; i++)
        APPEND(list->values, list->count, format_text("%.14g", first + (double)i * step));
    return WEFT_OK;
}

/* Commas inside brackets belong to a value, such as a cell or a tuple. */
static weft_status read_list(struct parameter *list, const char *text)
{
    char *item = format_text("%s", text);
    int depth = 0;
    for (char *c = item;; c++) {
        depth += (*c == '(' || *c == '[') - (*c == ')' || *c == ']');
        if (*c && (*c != ',' || depth))
            continue;
        bool last = !*c;
        *c = '\0';
        weft_status status = add_values(list, item);
        if (status || last)
            return status;
        item = c + 1;
    }
}

static weft_status read_seeds(struct sweep *sweep)
{
    const char *text = option_text("seeds");
    struct parameter seeds = {.name = "seeds"};
    if (!text)
        text = format_text("%s", option_text("seed") ? option_text("seed") : "1");
    else if (!strpbrk(text, ",."))
        text = format_text("1..%s", text);
    weft_status status = read_list(&seeds, text);
    for (size_t i = 0; i < seeds.count && !status; i++)
        if (seeds.values[i][strspn(seeds.values[i], "0123456789")])
            status = usage_error("a seed must be a whole number of zero or more, not '%s'", seeds.values[i]);
    sweep->seeds = seeds.values;
    sweep->runs = sweep->seed_count = seeds.count;
    return status;
}

static weft_status add_parameter(struct sweep *sweep, const char *text)
{
    const char *equals = strchr(text, '=');
    if (!equals || equals == text)
        return usage_error("a definition must be NAME=VALUE,VALUE,... or NAME=FIRST..LAST, not '%s'", text);
    struct parameter parameter = {.name = format_text("%.*s", (int)(equals - text), text)};
    for (size_t i = 0; i < sweep->parameter_count; i++)
        if (!strcasecmp(sweep->parameters[i].name, parameter.name))
            return usage_error("%s is defined twice; list its values with commas", parameter.name);
    weft_status status = read_list(&parameter, equals + 1);
    sweep->runs *= parameter.count;
    APPEND(sweep->parameters, sweep->parameter_count, parameter);
    return !status && sweep->runs > MOST_RUNS ? usage_error("a sweep may have at most %d runs", MOST_RUNS)
                                              : status;
}

static weft_status add_measure(struct sweep *sweep, const char *text)
{
    size_t count;
    char **parts = split_text(text, ':', &count);
    struct measure measure = {.space = count == 3 ? parts[2] : NULL, .value = NAN};
    bool counts = !strcmp(parts[0], "cells") && (count == 2 || count == 3) &&
                  (!strcmp(parts[1], "?") || read_all_as_number(parts[1], &measure.value));
    if (!strcmp(parts[0], "port") && count == 2)
        measure.port = parts[1];
    else if (!counts)
        return usage_error("a measure must be cells:VALUE, cells:VALUE:SPACE or port:NAME, not '%s'", text);
    if (sweep->measure_count == MOST_MEASURES)
        return usage_error("a sweep may have at most %d measures", MOST_MEASURES);
    measure.label = format_text("%s_%s%s%s", parts[0], strcmp(parts[1], "?") ? parts[1] : "undefined",
                                count == 3 ? "_" : "", count == 3 ? parts[2] : "");
    APPEND(sweep->measures, sweep->measure_count, measure);
    return WEFT_OK;
}

weft_status sweep_plan(struct sweep *sweep)
{
    sweep->until = INFINITY;
    weft_status status = option_time("until", &sweep->until);
    if (!status)
        status = read_seeds(sweep);
    for (size_t i = 0; i < app.setting_count && !status; i++) {
        if (!strcmp(app.settings[i].name, "define"))
            status = add_parameter(sweep, app.settings[i].value);
        else if (!strcmp(app.settings[i].name, "measure"))
            status = add_measure(sweep, app.settings[i].value);
    }
    return status;
}

const char *sweep_value(const struct sweep *sweep, size_t run, size_t parameter)
{
    run /= sweep->seed_count;
    for (size_t later = parameter + 1; later < sweep->parameter_count; later++)
        run /= sweep->parameters[later].count;
    return sweep->parameters[parameter].values[run % sweep->parameters[parameter].count];
}
