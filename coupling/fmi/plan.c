/* From a unit's file and start values to its atomic. Whatever can be wrong with them is found here, before
 * the run, on every process. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "fmi/archive.h"
#include "fmi/binary.h"
#include "fmi/fmi.h"
#include "fmi/unit.h"

enum { MOST_ELEMENTS = 1 << 24 };

struct planning {
    weft_sim *sim;
    const weft_fmu *fmu;
    bool plain_names;
    struct wc_unit_plan *plan;
    struct wc_report report;
};

static void *reserve(struct planning *planning, size_t count, size_t size)
{
    return wc_reserve(planning->sim, count, size, &planning->report);
}

static bool examine_file(struct planning *planning)
{
    struct wc_unit_plan *plan = planning->plan;
    struct wc_report *report = &planning->report;
    struct wc_folder folder;
    struct wc_binary binary;
    char *path = reserve(planning, PATH_MAX, 1);
    if (!path)
        return false;
    plan->file = realpath(planning->fmu->file, path);
    if (!plan->file)
        return wc_fault(report, "cannot read it: %s", strerror(errno));
    if (!wc_unpack(plan->file, &folder, report))
        return false;
    plan->fingerprint = folder.fingerprint;
    bool usable = wc_read_description(planning->sim, folder.path, &plan->description, report) &&
                  wc_load_binary(folder.path, &plan->description, &binary, report);
    if (usable)
        wc_unload_binary(&binary);
    wc_remove_folder(&folder);
    return usable;
}

/* Clocks and what they drive need FMI's event mode, which is not used. */
static bool is_usable(const struct wc_variable *variable)
{
    return variable->type != WC_TYPES && !variable->clocked && !(wc_is_bytes(variable) && variable->rank);
}

/* The name as a model file can spell it: der(Body.h) is der_body.h, and u[1,2] is u_1_2. */
static char *plain_name(weft_sim *sim, const char *name)
{
    char *plain = wc_text(sim, "%s_", name), *end = plain;
    if (!plain)
        return NULL;
    bool gap = false;
    for (; *name; name++) {
        if ((unsigned char)*name <= ' ' || strchr("()[]{}@:,;=~%#'\"", *name)) {
            gap = end > plain;
            continue;
        }
        if (gap)
            *end++ = '_';
        gap = false;
        *end++ = (char)(*name >= 'A' && *name <= 'Z' ? *name + ('a' - 'A') : *name);
    }
    if (end == plain)
        *end++ = '_';
    *end = '\0';
    return plain;
}

static struct wc_variable *refuse_name(struct planning *planning, const char *name)
{
    const struct wc_description *description = &planning->plan->description;
    const char **names = reserve(planning, description->count, sizeof *names);
    size_t count = 0;
    for (size_t i = 0; names && i < description->count; i++)
        if (description->variables[i].settable)
            names[count++] = description->variables[i].name;
    const char *nearest = weft_nearest_name(name, names, count);
    wc_fault(&planning->report, "it has no variable named '%.200s'%s%.200s%s", name,
             nearest ? "; did you mean '" : "", nearest ? nearest : "", nearest ? "'?" : "");
    return NULL;
}

/* The exact name wins. Failing that, a model file may use the plain one, if only one variable has it. */
static struct wc_variable *find_variable(struct planning *planning, const char *name)
{
    const struct wc_description *description = &planning->plan->description;
    struct wc_variable *found = NULL;
    for (size_t i = 0; i < description->count; i++)
        if (!strcmp(description->variables[i].name, name))
            return &description->variables[i];
    for (size_t i = 0; i < description->count && planning->plain_names; i++) {
        struct wc_variable *variable = &description->variables[i];
        char *plain = plain_name(planning->sim, variable->name);
        bool same = !strcasecmp(variable->name, name) || (plain && !strcasecmp(plain, name));
        weft_reserve(planning->sim, plain, 0);
        if (same && found) {
            wc_fault(&planning->report, "'%.200s' could be %.200s or %.200s", name, found->name,
                     variable->name);
            return NULL;
        }
        found = same ? variable : found;
    }
    return found ? found : refuse_name(planning, name);
}

static bool find_starts(struct planning *planning)
{
    struct wc_unit_plan *plan = planning->plan;
    const weft_start_value *given = planning->fmu->starts;
    while (given && given[plan->start_count].variable)
        plan->start_count++;
    if (!(plan->starts = reserve(planning, plan->start_count, sizeof *plan->starts)))
        return false;
    for (size_t i = 0; given && i < plan->start_count; i++) {
        const struct wc_variable *variable = plan->starts[i].variable =
            find_variable(planning, given[i].variable);
        if (!variable)
            return false;
        if (!variable->settable || !is_usable(variable))
            return wc_fault(&planning->report, "%s takes no start value, as it is %s", variable->name,
                            variable->settable ? "clocked or an array of text" : "constant or calculated");
        if (!given[i].value)
            return wc_fault(&planning->report, "%s is given no value", variable->name);
        for (size_t earlier = 0; earlier < i; earlier++)
            if (plan->starts[earlier].variable == variable)
                return wc_fault(&planning->report, "%s is given two start values", variable->name);
    }
    return true;
}

static double size_of(const struct planning *planning, const struct wc_dimension *dimension)
{
    const struct wc_unit_plan *plan = planning->plan;
    const char *end;
    if (dimension->fixed)
        return dimension->size;
    for (size_t i = 0; i < plan->start_count; i++)
        if (plan->starts[i].variable->reference == dimension->reference)
            return wc_read_number(planning->fmu->starts[i].value, &end);
    for (size_t i = 0; i < plan->description.count; i++)
        if (plan->description.variables[i].reference == dimension->reference)
            return plan->description.variables[i].start;
    return NAN;
}

static bool size_arrays(struct planning *planning)
{
    const struct wc_description *description = &planning->plan->description;
    for (size_t i = 0; i < description->count; i++) {
        struct wc_variable *variable = &description->variables[i];
        double elements = 1;
        for (size_t d = 0; d < variable->rank; d++) {
            double size = size_of(planning, &variable->dimensions[d]);
            elements *= size >= 0 && size == floor(size) ? size : NAN;
        }
        if (!(elements <= MOST_ELEMENTS))
            return wc_fault(&planning->report, "the size of the array %s is not a whole number up to %d",
                            variable->name, MOST_ELEMENTS);
        variable->elements = (size_t)elements;
    }
    return true;
}

static bool read_starts(struct planning *planning)
{
    struct wc_unit_plan *plan = planning->plan;
    for (size_t i = 0; i < plan->start_count; i++) {
        struct wc_start *start = &plan->starts[i];
        const char *text = planning->fmu->starts[i].value;
        size_t room = wc_value_room(start->variable, strlen(text));
        if (!(start->value.data = reserve(planning, room, 1)) ||
            !wc_value_from_text(start->variable, plan->description.version, text, &start->value,
                                &planning->report))
            return false;
        weft_identify(planning->sim, start->variable->name, strlen(start->variable->name));
        weft_identify(planning->sim, start->value.data, room);
    }
    return true;
}

static bool is_taken(const weft_port *ports, const char *name)
{
    for (; ports->name; ports++)
        if (!strcmp(ports->name, name))
            return true;
    return false;
}

/* Variables with one plain name, such as T and t, become t and t_2. */
static weft_port *list_ports(struct planning *planning, enum wc_causality causality,
                             const struct wc_variable ***variables, size_t *count)
{
    const struct wc_description *description = &planning->plan->description;
    weft_port *ports = reserve(planning, description->count, sizeof *ports);
    if (!ports || !(*variables = reserve(planning, description->count, sizeof **variables)))
        return NULL;
    for (size_t i = 0; i < description->count; i++) {
        const struct wc_variable *variable = &description->variables[i];
        if (variable->causality != causality || variable->alias || !is_usable(variable) ||
            (causality == WC_INPUT && !variable->settable))
            continue;
        const char *base = planning->plain_names ? plain_name(planning->sim, variable->name) : variable->name;
        const char *name = base;
        for (int copy = 2; name && is_taken(ports, name); copy++)
            name = wc_text(planning->sim, "%s_%d", base, copy);
        if (!name) {
            wc_fault(&planning->report, "out of memory");
            return NULL;
        }
        ports[*count] = (weft_port){name, NULL, wc_is_bytes(variable) || variable->rank ? 0 : sizeof(double)};
        (*variables)[(*count)++] = variable;
    }
    return ports;
}

/* A default step such as 0.07 s is not quite 70 ms once multiplied. */
static bool choose_step(struct planning *planning, double *step)
{
    double usual = 1000 * planning->plan->description.step;
    if (fabs(usual - round(usual)) < 1e-12 * usual)
        usual = round(usual);
    *step = planning->fmu->step != 0 ? planning->fmu->step : usual;
    return (*step > 0 && isfinite(*step)) ||
           wc_fault(&planning->report, "it needs a 'step' over 0%s",
                    planning->fmu->step != 0 ? "" : ", as it has no default of its own");
}

weft_status wc_make_fmu(weft_sim *sim, const weft_fmu *fmu, bool plain_names, struct wc_component *made)
{
    if (!fmu->file)
        return weft_raise(sim, WEFT_ERROR_USAGE, "a unit needs a file");
    struct wc_unit_plan *plan = weft_reserve(sim, NULL, sizeof *plan);
    struct wc_stepper stepper = {sim, &wc_unit_driver, plan, wc_text(sim, "%s", fmu->file)};
    if (!plan || !stepper.label)
        return WEFT_ERROR_MEMORY;
    struct planning planning = {sim, fmu, plain_names, plan};
    weft_port *inputs, *outputs;
    if (!examine_file(&planning) || !find_starts(&planning) || !size_arrays(&planning) ||
        !read_starts(&planning) || !choose_step(&planning, &stepper.step) ||
        !(inputs = list_ports(&planning, WC_INPUT, &plan->inputs, &plan->input_count)) ||
        !(outputs = list_ports(&planning, WC_OUTPUT, &plan->outputs, &plan->output_count)))
        return weft_raise(sim, WEFT_ERROR_USAGE, "%s: %s", fmu->file, planning.report.error);
    stepper.outputs = plan->output_count;
    stepper.varies = plan->description.varies;
    stepper.saves = plan->description.saves;
    stepper.serialises = plan->description.serialises;
    /* The kernel needs it to keep a unit with a large state from filling the memory as it runs ahead. */
    stepper.saved_size = stepper.serialises && weft_ranks(sim) > 1 ? wc_measure_state(plan) : 0;
    weft_identify(sim, &plan->fingerprint, sizeof plan->fingerprint);
    return wc_make_stepper(&stepper, "Fmu", inputs, outputs, made);
}
