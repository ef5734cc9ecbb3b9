/* A co-simulation unit for the tests, in FMI 2.0 and 3.0 at once: a tank with level' = pumps * inflow - leak
 * * level, solved exactly. It refuses what the standard forbids an importer to do. test/apps/units.py has its
 * description. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The standard fixes the functions' parameters. NOLINTBEGIN(misc-unused-parameters) */
#pragma GCC diagnostic ignored "-Wunused-parameter"

enum { OK, WARNING, DISCARD, ERROR };
enum { INFLOW, LEVEL, LEAK, LIMIT, END, FIXED_STEP, CRASH, REALS };
enum { MOST_PARTS = 8 };

struct state {
    double reals[REALS], time, weights[MOST_PARTS];
    uint64_t parts;
    int pumps;
    bool started, unstepped, ended, broken;
    char label[32];
};

struct tank {
    struct state state;
    void *context;
    void (*log2)(void *, const char *, int, const char *, const char *, ...);
    void (*log3)(void *, int, const char *, const char *);
};

static int instances;

static int say(struct tank *tank, int status, const char *message)
{
    if (tank->log2)
        tank->log2(tank->context, "tank", status, "log", "%s", message);
    else if (tank->log3)
        tank->log3(tank->context, status, "log", message);
    tank->state.broken |= status == ERROR;
    return status;
}

static struct tank *create(const char *token, const char *resources, struct tank made)
{
    if (strcmp(token, "tank") != 0 || instances) {
        say(&made, ERROR, "the token is wrong, or this is a second instance");
        return NULL;
    }
    made.state =
        (struct state){{[LIMIT] = INFINITY, [END] = INFINITY}, .weights = {1, 2}, .parts = 2, .pumps = 1};
    char path[4096], text[32];
    snprintf(path, sizeof path, "%s%slevel.txt", resources, made.log2 ? "/" : "");
    FILE *file = fopen(path, "r");
    if (file && fgets(text, sizeof text, file))
        made.state.reals[LEVEL] = strtod(text, NULL);
    if (file)
        fclose(file);
    struct tank *tank = malloc(sizeof *tank);
    instances++;
    return tank ? memcpy(tank, &made, sizeof made) : NULL;
}

static int step(struct tank *tank, double time, double length)
{
    struct state *state = &tank->state;
    double *reals = state->reals, gain = state->pumps * reals[INFLOW];
    if (!state->started || state->broken || state->ended || fabs(time - state->time) > 1e-9 || length <= 0)
        return say(tank, ERROR, "a step out of order");
    if (reals[FIXED_STEP] != 0 && length != reals[FIXED_STEP])
        return say(tank, ERROR, "a step of another length");
    if (reals[LEVEL] > reals[LIMIT] && reals[CRASH] != 0)
        abort();
    if (reals[LEVEL] > reals[LIMIT])
        return say(tank, ERROR, "the tank has burst");
    if (reals[LEAK] != 0)
        reals[LEVEL] += (gain / reals[LEAK] - reals[LEVEL]) * -expm1(-reals[LEAK] * length);
    else
        reals[LEVEL] += gain * length;
    state->time = time + length;
    state->unstepped = false;
    state->ended = state->time >= reals[END];
    return gain < 0 ? say(tank, WARNING, "the pump runs backwards") : OK;
}

static int may_get(struct tank *tank)
{
    return tank->state.unstepped ? say(tank, ERROR, "a get after a set, with no step between") : OK;
}

static int was_set(struct tank *tank)
{
    tank->state.unstepped = tank->state.started;
    return OK;
}

static int copy_state(const void *from, void **to)
{
    *to = *to ? *to : malloc(sizeof(struct state));
    return *to && memcpy(*to, from, sizeof(struct state)) ? OK : ERROR;
}

/* The two versions differ in these only by name, and by a last argument that this unit can do without. */
#define BOTH(second, third, parameters)                                                                      \
    int fmi3##third parameters __attribute__((alias("fmi2" #second)));                                       \
    int fmi2##second parameters

BOTH(ExitInitializationMode, ExitInitializationMode, (struct tank * tank))
{
    tank->state.started = true;
    return tank->state.reals[LEAK] < 0 ? say(tank, ERROR, "a leak cannot fill") : OK;
}

BOTH(Terminate, Terminate, (struct tank * tank))
{
    return tank->state.broken ? ERROR : OK;
}

BOTH(FreeInstance, FreeInstance, (struct tank * tank))
{
    free(tank);
    instances--;
    return OK;
}

BOTH(GetFMUstate, GetFMUState, (struct tank * tank, void **saved))
{
    return copy_state(&tank->state, saved);
}

BOTH(SetFMUstate, SetFMUState, (struct tank * tank, void *saved))
{
    memcpy(&tank->state, saved, sizeof tank->state);
    return OK;
}

BOTH(FreeFMUstate, FreeFMUState, (struct tank * tank, void **saved))
{
    free(*saved);
    *saved = NULL;
    return OK;
}

BOTH(SerializedFMUstateSize, SerializedFMUStateSize, (struct tank * tank, void *saved, size_t *size))
{
    *size = sizeof(struct state);
    return OK;
}

BOTH(SerializeFMUstate, SerializeFMUState, (struct tank * tank, void *saved, void *bytes, size_t size))
{
    return size == sizeof(struct state) && memcpy(bytes, saved, size) ? OK : ERROR;
}

BOTH(DeSerializeFMUstate, DeserializeFMUState, (struct tank * tank, void *bytes, size_t size, void **saved))
{
    return size == sizeof(struct state) ? copy_state(bytes, saved) : ERROR;
}

BOTH(SetInteger, SetInt32, (struct tank * tank, const uint32_t *which, size_t count, const int *values))
{
    tank->state.pumps = *values;
    return was_set(tank);
}

BOTH(SetString, SetString, (struct tank * tank, const uint32_t *which, size_t count, const char **values))
{
    snprintf(tank->state.label, sizeof tank->state.label, "%s", *values);
    return was_set(tank);
}

BOTH(GetString, GetString, (struct tank * tank, const uint32_t *which, size_t count, const char **values))
{
    *values = tank->state.label;
    return may_get(tank);
}

/* ---- FMI 2.0 ---- */

struct callbacks {
    void (*log)(void *, const char *, int, const char *, const char *, ...);
    void *allocate, *release, *step_finished, *context;
};

void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *uri,
                      const struct callbacks *calls)
{
    char path[2048] = "", *end = path;
    for (uri += strlen("file://"); *uri && end < path + sizeof path - 1; uri += *uri == '%' ? 3 : 1)
        *end++ = (char)(*uri == '%' ? strtol((char[]){uri[1], uri[2], 0}, NULL, 16) : *uri);
    return kind == 1 ? create(guid, path, (struct tank){.context = calls->context, .log2 = calls->log})
                     : NULL;
}

int fmi2SetupExperiment(struct tank *tank, int has_tolerance, double tolerance, double start)
{
    tank->state.time = start;
    return OK;
}

int fmi2EnterInitializationMode(struct tank *tank)
{
    return OK;
}

int fmi2DoStep(struct tank *tank, double time, double length)
{
    int status = step(tank, time, length);
    return status == OK && tank->state.ended ? DISCARD : status;
}

int fmi2GetBooleanStatus(struct tank *tank, int kind, int *value)
{
    *value = tank->state.ended;
    return kind == 3 ? OK : DISCARD;
}

int fmi2GetReal(struct tank *tank, const uint32_t *which, size_t count, double *values)
{
    *values = tank->state.reals[*which];
    return may_get(tank);
}

int fmi2SetReal(struct tank *tank, const uint32_t *which, size_t count, const double *values)
{
    tank->state.reals[*which] = *values;
    return was_set(tank);
}

int fmi2GetBoolean(struct tank *tank, const uint32_t *which, size_t count, int *values)
{
    *values = tank->state.reals[LEVEL] >= 1;
    return may_get(tank);
}

/* ---- FMI 3.0, which adds the arrays `weights` and `shares`, of `parts` elements ---- */

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible,
                                  bool logging, bool events, bool early, const uint32_t *wanted, size_t count,
                                  void *context, void (*log)(void *, int, const char *, const char *))
{
    return create(token, resources, (struct tank){.context = context, .log3 = log});
}

int fmi3EnterInitializationMode(struct tank *tank, bool has_tolerance, double tolerance, double start)
{
    tank->state.time = start;
    return OK;
}

int fmi3EnterConfigurationMode(struct tank *tank)
{
    tank->state.parts = 0;
    return OK;
}

int fmi3SetUInt64(struct tank *tank, const uint32_t *which, size_t count, const uint64_t *values)
{
    if (tank->state.parts)
        return say(tank, ERROR, "a size was set outside configuration mode");
    tank->state.parts = *values;
    return OK;
}

int fmi3ExitConfigurationMode(struct tank *tank)
{
    return tank->state.parts <= MOST_PARTS ? OK : ERROR;
}

int fmi3DoStep(struct tank *tank, double time, double length, bool never_back, bool *event, bool *terminate,
               bool *early, double *reached)
{
    int status = step(tank, time, length);
    *event = *early = false;
    *terminate = tank->state.ended;
    *reached = tank->state.time;
    return status;
}

int fmi3GetFloat64(struct tank *tank, const uint32_t *which, size_t count, double *values, size_t elements)
{
    if (*which < REALS)
        return fmi2GetReal(tank, which, count, values);
    for (size_t i = 0; i < elements; i++)
        values[i] = tank->state.weights[i] * tank->state.reals[LEVEL];
    return elements == tank->state.parts ? may_get(tank) : ERROR;
}

int fmi3SetFloat64(struct tank *tank, const uint32_t *which, size_t count, const double *values,
                   size_t elements)
{
    if (*which < REALS)
        return fmi2SetReal(tank, which, count, values);
    memcpy(tank->state.weights, values, elements * sizeof *values);
    return elements == tank->state.parts ? was_set(tank) : ERROR;
}

int fmi3GetBoolean(struct tank *tank, const uint32_t *which, size_t count, bool *values)
{
    *values = tank->state.reals[LEVEL] >= 1;
    return may_get(tank);
}

/* NOLINTEND(misc-unused-parameters) */
