/* Each instance loads a copy of the binary of its own. Instances then share no global variables, so which of
 * them share a process cannot change the result, and a unit that allows one instance a process may have many.
 */
#include "fmi/unit.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi/archive.h"
#include "fmi/binary.h"

struct unit {
    const struct wc_unit_plan *plan;
    int version;
    struct wc_report *report;
    struct wc_folder folder;
    struct wc_binary binary;
    struct wc_fmi2_callbacks callbacks;
    char resources[3 * PATH_MAX];
    void *instance;
    /* After an error it may only be restored or freed, and after a fatal one not called at all. */
    enum { STARTING, RUNNING, FAILED, DEAD } health;
    char words[400]; /* what it logged in this call */
    void *scratch;
    size_t scratch_size;
};

static void log_third(void *context, int status, const char *category, const char *message)
{
    (void)category;
    struct unit *unit = context;
    if (!unit || !message || status == WC_FMI_OK)
        return;
    size_t used = strlen(unit->words);
    snprintf(unit->words + used, sizeof unit->words - used, "%s%s", used ? " " : "", message);
}

static void log_second(void *context, const char *name, int status, const char *category, const char *format,
                       ...)
{
    (void)name;
    if (status == WC_FMI_OK || !format)
        return;
    char message[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    log_third(context, status, category, message);
}

/* Takes a call's status. `doing` and `what` complete "it failed to". */
static bool check(struct unit *unit, int status, const char *doing, const char *what)
{
    bool succeeded = status == WC_FMI_OK || status == WC_FMI_WARNING;
    if (!succeeded) {
        wc_fault(unit->report, "the unit failed to %s%s%s%s", doing, what, *unit->words ? ": " : "",
                 unit->words);
        unit->health = status == WC_FMI_FATAL ? DEAD : FAILED;
    } else if (*unit->words) {
        memcpy(unit->report->warning, unit->words, sizeof unit->words);
        wc_make_printable(unit->report->warning);
    }
    *unit->words = '\0';
    return succeeded;
}

static void *scratch(struct unit *unit, size_t size)
{
    if (size > unit->scratch_size) {
        free(unit->scratch);
        unit->scratch = calloc(1, size);
        unit->scratch_size = unit->scratch ? size : 0;
    }
    if (!unit->scratch)
        wc_fault(unit->report, "out of memory");
    return unit->scratch;
}

/* Gets or sets. Strings and binaries pass by pointer, so getting one changes value->data. */
static int access_variable(struct unit *unit, union wc_accessor accessor, const struct wc_variable *variable,
                           struct wc_value *value)
{
    void *values = wc_is_bytes(variable) ? &value->data : value->data;
    if (unit->version == 2)
        return accessor.second(unit->instance, &variable->reference, 1, values);
    if (variable->type == WC_BINARY)
        return accessor.binary(unit->instance, &variable->reference, 1, &value->size, values, 1);
    return accessor.third(unit->instance, &variable->reference, 1, values, variable->elements);
}

static bool set_variable(struct unit *unit, const struct wc_variable *variable, struct wc_value value)
{
    return check(unit, access_variable(unit, unit->binary.set[variable->type], variable, &value), "set ",
                 variable->name);
}

static bool unit_set(void *simulator, size_t input, const double *items, size_t doubles)
{
    struct unit *unit = simulator;
    if (input >= unit->plan->input_count)
        return wc_fault(unit->report, "there is no input %zu", input);
    const struct wc_variable *variable = unit->plan->inputs[input];
    struct wc_value value = {scratch(unit, wc_value_room(variable, doubles)), 0};
    return value.data && wc_value_from_port(variable, unit->version, items, doubles, &value, unit->report) &&
           set_variable(unit, variable, value);
}

static bool unit_get(void *simulator, size_t output, struct wc_numbers *port)
{
    struct unit *unit = simulator;
    const struct wc_variable *variable = unit->plan->outputs[output];
    struct wc_value value = {0};
    if (!wc_is_bytes(variable) && !(value.data = scratch(unit, wc_value_room(variable, 0))))
        return false;
    if (!check(unit, access_variable(unit, unit->binary.get[variable->type], variable, &value), "give ",
               variable->name))
        return false;
    if (!value.data || variable->type == WC_STRING)
        value.size = value.data ? strlen(value.data) : 0;
    return wc_value_to_port(variable, unit->version, &value, port) || wc_fault(unit->report, "out of memory");
}

static bool unit_step(void *simulator, double from, double to, double length, bool *ended)
{
    struct unit *unit = simulator;
    const struct wc_binary *binary = &unit->binary;
    bool never_back = !unit->plan->description.saves, event, early;
    int status, terminated = 0;
    unit->health = FAILED; /* if the step never returns */
    if (unit->version == 2) {
        status = binary->second.step(unit->instance, from, length, never_back);
        *ended =
            status == WC_FMI_DISCARD && binary->second.boolean_status &&
            binary->second.boolean_status(unit->instance, WC_FMI2_TERMINATED, &terminated) == WC_FMI_OK &&
            terminated;
    } else {
        double reached;
        status =
            binary->third.step(unit->instance, from, length, never_back, &event, ended, &early, &reached);
    }
    unit->health = RUNNING;
    char span[80] = "";
    if (status > WC_FMI_WARNING)
        snprintf(span, sizeof span, "%.15g s to %.15g s", from, to);
    return check(unit, *ended && status == WC_FMI_DISCARD ? WC_FMI_OK : status, "step from ", span);
}

/* 2.0 takes the resources as a URI, and 3.0 as a path that ends with a separator. */
static void name_resources(struct unit *unit)
{
    char *end = stpcpy(unit->resources, unit->version == 2 ? "file://" : "");
    for (const unsigned char *at = (const unsigned char *)unit->folder.path; *at; at++) {
        bool plain =
            unit->version != 2 || (*at >= '-' && *at <= '9') || ((*at | 32) >= 'a' && (*at | 32) <= 'z');
        end += snprintf(end, 4, plain ? "%c" : "%%%02X", *at);
    }
    stpcpy(end, unit->version == 2 ? "/resources" : "/resources/");
}

static bool instantiate(struct unit *unit)
{
    const struct wc_description *description = &unit->plan->description;
    name_resources(unit);
    unit->callbacks = (struct wc_fmi2_callbacks){log_second, calloc, free, NULL, unit};
    if (unit->version == 2)
        unit->instance = unit->binary.second.instantiate(description->identifier, WC_FMI2_CO_SIMULATION,
                                                         description->token, unit->resources,
                                                         &unit->callbacks, false, false);
    else
        unit->instance =
            unit->binary.third.instantiate(description->identifier, description->token, unit->resources,
                                           false, false, false, false, NULL, 0, unit, log_third, NULL);
    return check(unit, unit->instance ? WC_FMI_OK : WC_FMI_ERROR, "make an instance", "");
}

/* Sizes are set first, and inputs last, as each in the mode that takes it. */
enum turn { SIZES, VALUES, INPUTS };

static enum turn turn_of(const struct wc_variable *variable)
{
    return variable->causality == WC_STRUCTURAL ? SIZES : variable->causality == WC_INPUT ? INPUTS : VALUES;
}

static bool set_starts(struct unit *unit, enum turn turn)
{
    for (size_t i = 0; i < unit->plan->start_count; i++) {
        const struct wc_start *start = &unit->plan->starts[i];
        if (turn_of(start->variable) == turn && !set_variable(unit, start->variable, start->value))
            return false;
    }
    return true;
}

static bool initialise(struct unit *unit)
{
    const struct wc_binary *binary = &unit->binary;
    void *instance = unit->instance;
    bool resized = false;
    for (size_t i = 0; i < unit->plan->start_count; i++)
        resized |= turn_of(unit->plan->starts[i].variable) == SIZES;
    if (resized && !(check(unit, binary->third.enter_configuration(instance), "configure", "") &&
                     set_starts(unit, SIZES) &&
                     check(unit, binary->third.exit_configuration(instance), "configure", "")))
        return false;
    if (unit->version == 2 &&
        !check(unit, binary->second.set_up(instance, false, 0, 0, false, 0), "set up", ""))
        return false;
    return set_starts(unit, VALUES) &&
           check(unit,
                 unit->version == 2 ? binary->second.enter_initialization(instance)
                                    : binary->third.enter_initialization(instance, false, 0, 0, false, 0),
                 "initialise", "") &&
           set_starts(unit, INPUTS) && check(unit, binary->exit_initialization(instance), "initialise", "");
}

static void unit_close(void *simulator)
{
    struct unit *unit = simulator;
    if (unit->health == RUNNING)
        check(unit, unit->binary.terminate(unit->instance), "terminate", "");
    if (unit->instance && unit->health != DEAD)
        unit->binary.free_instance(unit->instance);
    if (unit->health != DEAD)
        wc_unload_binary(&unit->binary);
    wc_remove_folder(&unit->folder);
    free(unit->scratch);
    free(unit);
}

static void *unit_open(const void *given, struct wc_report *report)
{
    const struct wc_unit_plan *plan = given;
    struct unit *unit = calloc(1, sizeof *unit);
    if (!unit) {
        wc_fault(report, "out of memory");
        return NULL;
    }
    unit->plan = plan;
    unit->version = plan->description.version;
    unit->report = report;
    if (!wc_unpack(plan->file, &unit->folder, report) ||
        (unit->folder.fingerprint != plan->fingerprint &&
         !wc_fault(report, "the file has changed since the model was loaded")) ||
        !wc_load_binary(unit->folder.path, &plan->description, &unit->binary, report) || !instantiate(unit) ||
        !initialise(unit)) {
        unit_close(unit);
        return NULL;
    }
    unit->health = RUNNING;
    if (!unit->folder.has_companions)
        wc_remove_folder(&unit->folder);
    return unit;
}

static void *unit_save(void *simulator)
{
    struct unit *unit = simulator;
    void *saved = NULL;
    int status = unit->binary.get_state(unit->instance, &saved);
    return check(unit, saved || status > WC_FMI_WARNING ? status : WC_FMI_ERROR, "save its state", "") ? saved
                                                                                                       : NULL;
}

static bool unit_restore(void *simulator, void *saved)
{
    struct unit *unit = simulator;
    if (unit->health == DEAD) {
        char cause[sizeof unit->report->error];
        memcpy(cause, unit->report->error, sizeof cause);
        return wc_fault(unit->report,
                        "it cannot roll back from a fatal error, which --sync conservative may avoid: %s",
                        cause);
    }
    unit->health = RUNNING;
    *unit->words = '\0';
    return check(unit, unit->binary.set_state(unit->instance, saved), "restore its state", "");
}

static void unit_discard(void *simulator, void *saved)
{
    struct unit *unit = simulator;
    if (unit->health != DEAD)
        unit->binary.free_state(unit->instance, &saved);
    *unit->words = '\0';
}

static bool unit_pack(void *simulator, weft_writer *writer)
{
    struct unit *unit = simulator;
    void *saved = unit_save(unit);
    size_t size = 0;
    if (!saved)
        return false;
    bool packed =
        check(unit, unit->binary.serialized_size(unit->instance, saved, &size), "serialise its state", "") &&
        scratch(unit, size + 1) &&
        check(unit, unit->binary.serialize(unit->instance, saved, unit->scratch, size), "serialise its state",
              "");
    if (packed)
        weft_write(writer, unit->scratch, size);
    unit_discard(unit, saved);
    return packed;
}

/* The bytes are copied, as a unit may count on their alignment. */
static bool unit_unpack(void *simulator, const void *data, size_t size)
{
    struct unit *unit = simulator;
    void *saved = NULL;
    if (!scratch(unit, size + 1) ||
        !check(unit,
               unit->binary.deserialize(unit->instance, memcpy(unit->scratch, data, size), size, &saved),
               "read its state from the checkpoint", ""))
        return false;
    bool restored = unit_restore(unit, saved);
    unit_discard(unit, saved);
    return restored;
}

size_t wc_measure_state(const struct wc_unit_plan *plan)
{
    struct wc_report ignored;
    struct unit *unit = unit_open(plan, &ignored);
    void *saved = unit ? unit_save(unit) : NULL;
    size_t size = 0;
    if (saved &&
        !check(unit, unit->binary.serialized_size(unit->instance, saved, &size), "measure its state", ""))
        size = 0;
    if (saved)
        unit_discard(unit, saved);
    if (unit)
        unit_close(unit);
    return size;
}

const struct wc_driver wc_unit_driver = {unit_open, unit_close,   unit_set,     unit_step, unit_get,
                                         unit_save, unit_restore, unit_discard, unit_pack, unit_unpack};
