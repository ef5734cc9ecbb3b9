/* The section of a name@Phases:
 *
 *     counters : NAME...
 *     phase : NAME LIFETIME
 *     external : FROM PORT TO [COUNT...]
 *     internal : FROM TO [PORT [VALUE]] */
#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "host/component.h"
#include "phases/machine.h"
#include "weft_makers.h"

#define SPACES " \t"

/* These keep the derivation, which is cubic in the phases, well under a second. */
enum { MOST_PHASES = 256, MOST_COUNTERS = 16, MOST_LINES = 4096 };

struct names {
    const char **items;
    size_t count;
};

struct reader {
    weft_sim *sim;
    weft_settings *settings;
    const char *key, *line, *at;
    bool failed;
    struct names counters, phases, inputs, outputs;

    weft_phases graph;
    weft_phase *lifetimes;
    weft_arc *externals, *internals;
    size_t *triggers;
    struct wc_ending *endings;
};

/* A key may be repeated, so the message quotes its line. */
static void WEFT_PRINTF(2, 3) refuse(struct reader *reader, const char *format, ...)
{
    char message[512];
    int used =
        reader->line ? snprintf(message, sizeof message, "in '%s : %.100s': ", reader->key, reader->line) : 0;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + used, sizeof message - (size_t)used, format, arguments);
    va_end(arguments);
    if (!reader->failed)
        weft_setting_error(reader->settings, NULL, message);
    reader->failed = true;
}

static void *take(struct reader *reader, size_t count, size_t size)
{
    void *memory = weft_reserve(reader->sim, NULL, (count + 1) * size);
    if (!memory)
        refuse(reader, "out of memory");
    return memory;
}

static char peek(struct reader *reader)
{
    reader->at += strspn(reader->at, SPACES);
    return *reader->at;
}

static const char *read_name(struct reader *reader, const char *what)
{
    size_t length = 0;
    for (peek(reader); reader->at[length] && !strchr(SPACES "+-*,", reader->at[length]);)
        length++;
    char *name = take(reader, length, 1);
    if (!length)
        refuse(reader, "expected the name of a %s", what);
    for (size_t i = 0; name && i < length; i++)
        name[i] = (char)tolower((unsigned char)*reader->at++);
    return name ? name : "";
}

static size_t index_of(const struct names *names, const char *name)
{
    size_t index = 0;
    while (index < names->count && strcmp(names->items[index], name) != 0)
        index++;
    return index;
}

static size_t read_known(struct reader *reader, const struct names *names, const char *what)
{
    const char *name = read_name(reader, what);
    size_t index = index_of(names, name);
    if (index < names->count)
        return index;
    const char *nearest = weft_nearest_name(name, names->items, names->count);
    refuse(reader, "there is no %s named '%s'%s%s%s", what, name, nearest ? "; did you mean '" : "",
           nearest ? nearest : "", nearest ? "'?" : "");
    return 0;
}

static void read_new(struct reader *reader, struct names *names, const char *what, size_t most)
{
    const char *name = read_name(reader, what);
    if (index_of(names, name) < names->count)
        refuse(reader, "there is already a %s named '%s'", what, name);
    else if (names->count == most)
        refuse(reader, "there may be at most %zu %ss", most, what);
    else
        names->items[names->count++] = name;
}

static size_t read_port(struct reader *reader, struct names *ports)
{
    const char *name = read_name(reader, "port");
    size_t index = index_of(ports, name);
    ports->items[index] = name;
    ports->count += index == ports->count;
    return index;
}

static bool at_digits(struct reader *reader)
{
    return isdigit((unsigned char)peek(reader)) || peek(reader) == '.';
}

static double read_number(struct reader *reader)
{
    const char *start = reader->at;
    double number = wc_read_number(start, &reader->at);
    if (reader->at == start || !isfinite(number))
        refuse(reader, "expected a number");
    else if (*reader->at == ',')
        refuse(reader, "write a decimal point, and no commas");
    return number;
}

static void read_counters(struct reader *reader)
{
    while (peek(reader) && !reader->failed)
        read_new(reader, &reader->counters, "counter", MOST_COUNTERS);
}

/* A sum of times, and of counters with or without a factor. */
static void read_lifetime(struct reader *reader, weft_phase *phase, double *weights)
{
    do {
        double factor = peek(reader) == '-' ? -1 : 1, time;
        reader->at += peek(reader) == '-' || peek(reader) == '+';
        bool numbered = at_digits(reader);
        const char *end = weft_parse_time(reader->at, &time);
        if (end && memchr(reader->at, ':', (size_t)(end - reader->at))) {
            reader->at = end;
            factor *= time;
        } else if (numbered) {
            factor *= read_number(reader);
        }
        reader->at += numbered && peek(reader) == '*';
        if (numbered && strchr("+-", peek(reader)))
            phase->lifetime += factor;
        else
            weights[read_known(reader, &reader->counters, "counter")] += factor;
    } while (!reader->failed && peek(reader) && strchr("+-", peek(reader)));
}

static void read_phase(struct reader *reader)
{
    weft_phase *phase = &reader->lifetimes[reader->phases.count];
    double *weights = take(reader, reader->counters.count, sizeof *weights);
    read_new(reader, &reader->phases, "phase", MOST_PHASES);
    if (!peek(reader))
        refuse(reader, "expected a lifetime in milliseconds, or infinity");
    if (reader->failed)
        return;
    phase->weights = weights;
    if (!strcasecmp(reader->at, "infinity") || !strcasecmp(reader->at, "inf")) {
        phase->lifetime = INFINITY;
        reader->at += strlen(reader->at);
    } else {
        read_lifetime(reader, phase, weights);
    }
}

static void read_external(struct reader *reader)
{
    size_t index = reader->graph.external_count++;
    double *counts = take(reader, reader->counters.count, sizeof *counts);
    weft_arc *arc = &reader->externals[index];
    arc->from = read_known(reader, &reader->phases, "phase");
    reader->triggers[index] = read_port(reader, &reader->inputs);
    arc->to = read_known(reader, &reader->phases, "phase");
    arc->counts = counts;
    bool counted = peek(reader);
    for (size_t i = 0; counted && i < reader->counters.count && !reader->failed; i++) {
        if (!at_digits(reader))
            refuse(reader, "expected a count of zero or more for '%s'", reader->counters.items[i]);
        counts[i] = read_number(reader);
    }
    for (size_t i = 0; i < index; i++)
        if (reader->externals[i].from == arc->from && reader->triggers[i] == reader->triggers[index])
            refuse(reader, "that phase already has an arc for that port");
}

static bool has_internal(const struct reader *reader, size_t phase)
{
    for (size_t i = 0; i < reader->graph.internal_count; i++)
        if (reader->internals[i].from == phase)
            return true;
    return false;
}

static void read_internal(struct reader *reader)
{
    weft_arc arc = {read_known(reader, &reader->phases, "phase")};
    arc.to = read_known(reader, &reader->phases, "phase");
    struct wc_ending ending = {peek(reader) ? read_port(reader, &reader->outputs) : WC_SILENT};
    ending.echoes = !peek(reader);
    ending.value = ending.echoes ? 0 : read_number(reader);
    if (has_internal(reader, arc.from))
        refuse(reader, "that phase already has an internal arc");
    reader->endings[reader->graph.internal_count] = ending;
    reader->internals[reader->graph.internal_count++] = arc;
}

/* One key at a time, so that the lines may come in any order. */
static void read_lines(struct reader *reader)
{
    static const char *const keys[] = {"counters", "phase", "external", "internal"};
    static void (*const read[])(struct reader *) = {read_counters, read_phase, read_external, read_internal};
    enum { KEYS = sizeof keys / sizeof *keys };
    const char *key;
    for (size_t pass = 0; pass < KEYS; pass++)
        for (size_t i = 0; !reader->failed && (key = weft_setting_at(reader->settings, i, &reader->line));
             i++) {
            size_t kind = 0;
            while (kind < KEYS && strcasecmp(key, keys[kind]) != 0)
                kind++;
            reader->key = kind < KEYS ? keys[kind] : wc_text(reader->sim, "%.40s", key);
            reader->at = reader->line;
            if (kind == KEYS)
                refuse(reader, "the keys are counters, phase, external and internal");
            if (kind != pass)
                continue;
            read[kind](reader);
            if (peek(reader))
                refuse(reader, "expected the end of the line, not '%.40s'", reader->at);
        }
    reader->line = NULL;
    if (!reader->phases.count)
        refuse(reader, "a Phases needs a line 'phase : NAME LIFETIME'");
    for (size_t i = 0; i < reader->phases.count; i++)
        if (isfinite(reader->lifetimes[i].lifetime) && !has_internal(reader, i))
            refuse(reader, "the phase '%s' ends, so it needs an internal arc", reader->phases.items[i]);
}

/* No list is longer than the section. */
static void make_room(struct reader *reader)
{
    size_t lines = 0;
    while (weft_setting_at(reader->settings, lines, NULL))
        lines++;
    if (lines > MOST_LINES)
        refuse(reader, "a Phases has at most %d lines", MOST_LINES);
    reader->counters.items = take(reader, MOST_COUNTERS, sizeof(char *));
    reader->phases.items = take(reader, lines, sizeof(char *));
    reader->inputs.items = take(reader, lines, sizeof(char *));
    reader->outputs.items = take(reader, lines, sizeof(char *));
    reader->graph.phases = reader->lifetimes = take(reader, lines, sizeof(weft_phase));
    reader->graph.externals = reader->externals = take(reader, lines, sizeof(weft_arc));
    reader->graph.internals = reader->internals = take(reader, lines, sizeof(weft_arc));
    reader->triggers = take(reader, lines, sizeof(size_t));
    reader->endings = take(reader, lines, sizeof(struct wc_ending));
}

static const weft_port *ports_of(struct reader *reader, const struct names *names)
{
    weft_port *ports = take(reader, names->count, sizeof *ports);
    for (size_t i = 0; ports && i < names->count; i++)
        ports[i].name = names->items[i];
    return ports;
}

static void make(void *context, weft_settings *settings, weft_made *made)
{
    struct reader reader = {.sim = context, .settings = settings};
    struct wc_machine *machine = take(&reader, 0, sizeof *machine);
    weft_atomic *type = take(&reader, 0, sizeof *type);
    make_room(&reader);
    if (!reader.failed)
        read_lines(&reader);
    if (reader.failed)
        return;
    reader.graph.counters = reader.counters.count;
    reader.graph.phase_count = reader.phases.count;
    *machine = (struct wc_machine){reader.graph, reader.triggers, reader.endings};
    wc_machine_type(machine, type);
    type->inputs = ports_of(&reader, &reader.inputs);
    type->outputs = ports_of(&reader, &reader.outputs);
    if (weft_derive_lookahead(reader.sim, &machine->graph, type))
        refuse(&reader, "%s", weft_error(reader.sim));
    if (!reader.failed)
        *made = (weft_made){type, machine, sizeof *machine};
}

weft_status weft_phases_register(weft_cells *cells)
{
    return weft_cells_register_maker(cells, "Phases", make, weft_cells_sim(cells));
}
