/* This library's types in model files: each reads its section into the structure that C callers fill. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "fmi/fmi.h"
#include "gateway/gateway.h"
#include "gdevs/gdevs.h"
#include "phases/weft_phases.h"
#include "weft_makers.h"

struct registration {
    weft_sim *sim;
    unsigned flags;
};

struct section {
    weft_sim *sim;
    weft_settings *settings;
    bool failed;
};

static void refuse(struct section *section, const char *key, const char *message)
{
    weft_setting_error(section->settings, key, message ? message : "out of memory");
    section->failed = true;
}

static void *reserve(struct section *section, size_t count, size_t size)
{
    void *memory = weft_reserve(section->sim, NULL, (count + 1) * size);
    if (!memory)
        refuse(section, NULL, NULL);
    return memory;
}

static size_t key_count(const struct section *section)
{
    const char *value;
    size_t count = 0;
    while (weft_setting_at(section->settings, count, &value))
        count++;
    return count;
}

static bool is_allowed(const struct registration *registration, struct section *section, const char *action)
{
    if (!(registration->flags & WEFT_ALLOW_PROGRAMS))
        refuse(section, NULL,
               wc_text(section->sim, "%s would %s; if you trust the model, allow that with --allow-programs",
                       weft_settings_name(section->settings), action));
    return !section->failed;
}

static void deliver(struct section *section, weft_status status, const struct wc_component *component,
                    weft_made *made)
{
    if (status)
        refuse(section, NULL, wc_text(section->sim, "%s", weft_error(section->sim)));
    else
        *made = (weft_made){component->type, component->parameters, component->size};
}

/* 0 if it is absent. */
static double read_step(struct section *section)
{
    double step = weft_setting_time(section->settings, "step", -1);
    if (step == 0)
        refuse(section, "step", "the step must be over 0");
    return fmax(step, 0);
}

/* Only the first `file` and `step` are ours, so that a variable may have such a name too. */
static void make_fmu(void *registration, weft_settings *settings, weft_made *made)
{
    struct section section = {((struct registration *)registration)->sim, settings};
    weft_start_value *starts = reserve(&section, key_count(&section), sizeof *starts), *start = starts;
    if (!is_allowed(registration, &section, "load an FMU's code"))
        return;
    weft_fmu fmu = {weft_setting_path(settings, "file"), read_step(&section), starts};
    bool has_file = false, has_step = false;
    const char *key, *value;
    for (size_t i = 0; (key = weft_setting_at(settings, i, &value)); i++)
        if (!has_file && !strcasecmp(key, "file"))
            has_file = true;
        else if (!has_step && !strcasecmp(key, "step"))
            has_step = true;
        else
            *start++ = (weft_start_value){key, value};
    struct wc_component component;
    if (fmu.file && !section.failed)
        deliver(&section, wc_make_fmu(section.sim, &fmu, true, &component), &component, made);
}

/* The values of a key that may be repeated. */
static const char **read_lines(struct section *section, const char *wanted)
{
    const char **lines = reserve(section, key_count(section), sizeof *lines), **line = lines, *key, *value;
    for (size_t i = 0; lines && (key = weft_setting_at(section->settings, i, &value)); i++)
        if (!strcasecmp(key, wanted))
            *line++ = value;
    return lines;
}

/* The words of all a key's values. Either kind of quote keeps a word whole, and nothing is expanded. */
static const char **read_words(struct section *section, const char *key, bool lower)
{
    const char **lines = read_lines(section, key);
    size_t size = 0;
    for (size_t i = 0; lines && lines[i]; i++)
        size += strlen(lines[i]) + 1;
    const char **words = reserve(section, size, sizeof *words), **word = words;
    char *end = reserve(section, size, 1);
    for (; words && end && lines && *lines; lines++) {
        for (const char *at = *lines; *(at += strspn(at, " \t\n")); *end++ = '\0') {
            char quote = '\0';
            for (*word++ = end; *at && (quote || !strchr(" \t\n", *at)); at++)
                if (quote ? *at == quote : *at == '\'' || *at == '"')
                    quote = (char)(quote ? '\0' : *at);
                else
                    *end++ = (char)(lower && *at >= 'A' && *at <= 'Z' ? *at + ('a' - 'A') : *at);
            if (quote)
                refuse(section, key, "a quote is not closed");
        }
    }
    return words;
}

static double *read_numbers(struct section *section, const char *key, size_t *count)
{
    const char **words = read_words(section, key, false), *end;
    for (*count = 0; words && words[*count];)
        ++*count;
    double *numbers = reserve(section, *count, sizeof *numbers);
    for (size_t i = 0; numbers && i < *count; i++) {
        numbers[i] = wc_read_number(words[i], &end);
        if (*end || end == words[i])
            refuse(section, key,
                   wc_text(section->sim, "expected numbers with spaces between, not '%s'", words[i]));
    }
    return numbers;
}

/* Listing the keys counts as using them, and a misspelt one would silently change the model. */
static void check_keys(struct section *section, const char *const *known, size_t count)
{
    const char *key, *value;
    for (size_t i = 0; (key = weft_setting_at(section->settings, i, &value)); i++) {
        size_t k = 0;
        while (k < count && strcasecmp(known[k], key) != 0)
            k++;
        const char *nearest = k == count ? weft_nearest_name(key, known, count) : NULL;
        if (k == count)
            refuse(section, key,
                   wc_text(section->sim, "unknown key '%s'%s%s%s", key, nearest ? "; did you mean '" : "",
                           nearest ? nearest : "", nearest ? "'?" : ""));
    }
}

static void make_program(void *registration, weft_settings *settings, weft_made *made)
{
    static const char *const keys[] = {"command", "in",    "out",  "initial", "step", "timeout",
                                       "start",   "ready", "send", "read",    "skip", "quit"};
    struct section section = {((struct registration *)registration)->sim, settings};
    check_keys(&section, keys, sizeof keys / sizeof *keys);
    if (!is_allowed(registration, &section, "start a program"))
        return;
    size_t initials, inputs = 0;
    weft_program program = {.command = read_words(&section, "command", false),
                            .folder = weft_settings_folder(settings),
                            .inputs = read_words(&section, "in", true),
                            .outputs = read_words(&section, "out", true),
                            .initial = read_numbers(&section, "initial", &initials),
                            .step = read_step(&section),
                            .timeout = weft_setting_number(settings, "timeout", 0),
                            .start = read_lines(&section, "start"),
                            .ready = read_lines(&section, "ready"),
                            .send = read_lines(&section, "send"),
                            .read = read_lines(&section, "read"),
                            .skip = read_lines(&section, "skip"),
                            .quit = read_lines(&section, "quit")};
    while (program.inputs && program.inputs[inputs])
        inputs++;
    if (!initials)
        program.initial = NULL;
    else if (initials != inputs)
        refuse(&section, "initial", "give one initial value for each input");
    if (!*program.folder)
        program.folder = "/";
    struct wc_component component;
    if (!section.failed)
        deliver(&section, wc_make_program(section.sim, &program, &component), &component, made);
}

static unsigned read_order(struct section *section, const char *key, double fallback)
{
    double order = weft_setting_number(section->settings, key, fallback);
    if (order >= 0 && order <= WEFT_MOST_ORDER && order == floor(order))
        return (unsigned)order;
    if (!isnan(order)) /* else it is missing, which has been reported */
        refuse(section, key, "an order is a whole number from 0 to 8");
    section->failed = true;
    return 0;
}

static void make_block(void *registration, weft_settings *settings, weft_made *made, weft_block_kind kind)
{
    struct section section = {((struct registration *)registration)->sim, settings};
    weft_block block = {.kind = kind};
    block.order =
        kind == WEFT_CONVERTER ? read_order(&section, "from", NAN) : read_order(&section, "order", 0);
    if (kind == WEFT_INTEGRATOR) {
        block.initial = weft_setting_number(settings, "initial", 0);
    } else if (kind == WEFT_SUM) {
        check_keys(&section, (const char *[]){"order", "weights", "offset"}, 3);
        block.offset = weft_setting_number(settings, "offset", 0);
        block.weights = read_numbers(&section, "weights", &block.inputs);
        if (!block.inputs) {
            static const double plain[] = {1, 1};
            block.weights = plain;
            block.inputs = 2;
        }
    } else if (kind == WEFT_THRESHOLD) {
        block.level = weft_setting_number(settings, "level", 0);
        block.hysteresis = weft_setting_number(settings, "hysteresis", 0);
    } else {
        block.to = read_order(&section, "to", NAN);
        block.tolerance = weft_setting_number(settings, "tolerance", 0);
    }
    struct wc_component component;
    if (!section.failed)
        deliver(&section, wc_make_block(section.sim, &block, &component), &component, made);
}

static void make_integrator(void *registration, weft_settings *settings, weft_made *made)
{
    make_block(registration, settings, made, WEFT_INTEGRATOR);
}

static void make_sum(void *registration, weft_settings *settings, weft_made *made)
{
    make_block(registration, settings, made, WEFT_SUM);
}

static void make_threshold(void *registration, weft_settings *settings, weft_made *made)
{
    make_block(registration, settings, made, WEFT_THRESHOLD);
}

static void make_converter(void *registration, weft_settings *settings, weft_made *made)
{
    make_block(registration, settings, made, WEFT_CONVERTER);
}

weft_status weft_coupling_register(weft_sim *sim, weft_cells *cells, unsigned flags)
{
    static const struct {
        const char *name;
        weft_make_fn *make;
    } makers[] = {{"Fmu", make_fmu}, {"Program", make_program},     {"Integrator", make_integrator},
                  {"Sum", make_sum}, {"Threshold", make_threshold}, {"Converter", make_converter}};
    struct registration *registration = weft_reserve(sim, NULL, sizeof *registration);
    if (!registration)
        return WEFT_ERROR_MEMORY;
    *registration = (struct registration){sim, flags};
    weft_status status = weft_phases_register(cells);
    for (size_t i = 0; i < sizeof makers / sizeof *makers && !status; i++)
        status = weft_cells_register_maker(cells, makers[i].name, makers[i].make, registration);
    return status;
}
