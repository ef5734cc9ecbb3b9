/* The simulator is never ahead of its atomic. It is stepped to a time when that time comes, and its outputs
 * follow one DEVS cycle later. So it never has to go back except with the kernel. */
#include "stepper/stepper.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Lists of values. An entry is a port, a length, and that many doubles. */
enum { LATEST, OUTBOX, HELD, LISTS };
enum { PORT, LENGTH, VALUE };

struct progress {
    double wait;    /* the time advance */
    double time;    /* the simulator's, in milliseconds */
    uint64_t steps; /* whole ones */
    uint64_t ended;
    uint64_t lengths[LISTS]; /* set only in a copy, whose lists follow it */
};

/* It is on the heap, as the driver keeps a pointer to the report. */
struct run {
    struct progress progress;
    struct wc_numbers lists[LISTS], fresh;
    void *simulator;
    bool failed;
    struct wc_report report;
};

struct snapshot {
    struct run *run;
    void *saved; /* NULL if the simulator had failed */
    struct progress progress;
    double items[];
};

static struct run *run_of(const void *state)
{
    return *(struct run *const *)state;
}

static const double *next_entry(const double *entry)
{
    return entry + VALUE + (size_t)entry[LENGTH];
}

#define EACH_ENTRY(entry, list)                                                                              \
    for (const double *entry = (list).items; entry && entry < (list).items + (list).count;                   \
         entry = next_entry(entry))

static bool out_of_memory(struct run *run)
{
    return wc_fault(&run->report, "out of memory");
}

/* Compares bits, so that an output that stays undefined does not count as changing. */
static bool read_outputs(const struct wc_stepper *stepper, struct run *run)
{
    struct wc_numbers *fresh = &run->fresh, latest = run->lists[LATEST];
    const double *old = latest.count && stepper->step > 0 ? latest.items : NULL;
    fresh->count = 0;
    for (size_t port = 0; port < stepper->outputs; port++) {
        size_t start = fresh->count;
        if (!wc_append(fresh, (double[]){(double)port, 0}, VALUE))
            return out_of_memory(run);
        if (!stepper->driver->get(run->simulator, port, fresh))
            return false;
        double *entry = fresh->items + start;
        size_t size = fresh->count - start;
        entry[LENGTH] = (double)(size - VALUE);
        bool same = old && old[LENGTH] == entry[LENGTH] && !memcmp(old, entry, size * sizeof *entry);
        if (!same && size > VALUE && !wc_append(&run->lists[OUTBOX], entry, size))
            return out_of_memory(run);
        old = old ? next_entry(old) : NULL;
    }
    run->lists[LATEST] = *fresh;
    *fresh = latest;
    return true;
}

/* Outputs are never read between this and the next step, which FMI forbids. */
static bool set_held(const struct wc_stepper *stepper, struct run *run)
{
    EACH_ENTRY (entry, run->lists[HELD])
        if (!stepper->driver->set(run->simulator, (size_t)entry[PORT], entry + VALUE, (size_t)entry[LENGTH]))
            return false;
    run->lists[HELD].count = 0;
    return true;
}

static double step_time(const struct wc_stepper *stepper, uint64_t steps)
{
    return (double)steps * stepper->step;
}

static bool advance(const struct wc_stepper *stepper, struct run *run, double to, double length)
{
    bool ended = false;
    bool done =
        stepper->driver->step(run->simulator, run->progress.time / 1000, to / 1000, length / 1000, &ended);
    run->progress.time = to;
    run->progress.ended = ended;
    return done && (!ended || read_outputs(stepper, run));
}

/* Passes on what the simulator said, and sets the time advance. */
static void conclude(weft_object *self, struct run *run, bool succeeded)
{
    const struct wc_stepper *stepper = weft_devs_parameters(self);
    if (*run->report.warning)
        weft_warn(self, "%s: %s", stepper->label, run->report.warning);
    *run->report.warning = '\0';
    run->failed = !succeeded;
    if (!succeeded)
        weft_fail(self, "%s: %s", stepper->label, run->report.error);
    if (succeeded && run->lists[OUTBOX].count)
        run->progress.wait = 0;
    else if (!succeeded || run->progress.ended || stepper->step == 0)
        run->progress.wait = INFINITY;
    else
        run->progress.wait = fmax(0, step_time(stepper, run->progress.steps + 1) - weft_now(self));
}

static struct run *open_run(weft_object *self, void *state)
{
    const struct wc_stepper *stepper = weft_devs_parameters(self);
    struct run *run = calloc(1, sizeof *run);
    *(struct run **)state = run;
    if (run)
        run->simulator = stepper->driver->open(stepper->plan, &run->report);
    else
        weft_abort(stepper->sim, WEFT_ERROR_MEMORY, "out of memory");
    return run;
}

static void stepper_init(weft_object *self, void *state)
{
    struct run *run = open_run(self, state);
    if (run)
        conclude(self, run, run->simulator && read_outputs(weft_devs_parameters(self), run));
}

static double stepper_time_advance(const void *state)
{
    return run_of(state) ? run_of(state)->progress.wait : INFINITY;
}

static void stepper_output(weft_object *self, const void *state)
{
    EACH_ENTRY (entry, run_of(state)->lists[OUTBOX])
        weft_devs_put(self, (size_t)entry[PORT], entry + VALUE, (size_t)entry[LENGTH] * sizeof(double));
}

static void stepper_internal(weft_object *self, void *state)
{
    const struct wc_stepper *stepper = weft_devs_parameters(self);
    struct run *run = run_of(state);
    struct progress *progress = &run->progress;
    if (run->lists[OUTBOX].count) {
        run->lists[OUTBOX].count = 0;
        conclude(self, run, true);
        return;
    }
    bool whole = progress->time == step_time(stepper, progress->steps);
    double to = step_time(stepper, ++progress->steps);
    conclude(self, run,
             advance(stepper, run, to, whole ? stepper->step : to - progress->time) &&
                 (progress->ended || read_outputs(stepper, run)) &&
                 (progress->ended || set_held(stepper, run)));
}

static bool take_inputs(const struct wc_stepper *stepper, struct run *run, double now, const weft_input *bag,
                        size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t doubles = bag[i].size / sizeof(double);
        if (!doubles || bag[i].size % sizeof(double))
            return wc_fault(&run->report, "a value of %zu bytes is neither a number nor a tuple",
                            bag[i].size);
        if (!wc_append(&run->lists[HELD], (double[]){(double)bag[i].port, (double)doubles}, VALUE) ||
            !wc_append(&run->lists[HELD], bag[i].data, doubles))
            return out_of_memory(run);
    }
    double behind = now - run->progress.time;
    if (stepper->step == 0)
        return set_held(stepper, run) && advance(stepper, run, now, behind) && read_outputs(stepper, run);
    /* Times that differ only by rounding are one time: simulators refuse a step so short. */
    double instant = 1e-9 * stepper->step + 1e-14 * now;
    if (behind > instant) {
        if (!stepper->varies || step_time(stepper, run->progress.steps + 1) - now <= instant)
            return true;
        if (!advance(stepper, run, now, behind))
            return false;
    }
    return run->progress.ended || set_held(stepper, run);
}

static void stepper_external(weft_object *self, void *state, double elapsed, const weft_input *bag,
                             size_t count)
{
    (void)elapsed;
    struct run *run = run_of(state);
    if (!run->failed)
        conclude(self, run,
                 run->progress.ended ||
                     take_inputs(weft_devs_parameters(self), run, weft_now(self), bag, count));
}

static void stepper_destroy(const void *parameters, void *state)
{
    const struct wc_stepper *stepper = parameters;
    struct run *run = run_of(state);
    if (!run)
        return;
    if (run->simulator)
        stepper->driver->close(run->simulator);
    for (size_t list = 0; list < LISTS; list++)
        free(run->lists[list].items);
    free(run->fresh.items);
    free(run);
    *(struct run **)state = NULL;
}

/* ---- Rollbacks and checkpoints ---- */

static struct progress measured(const struct run *run, size_t *doubles)
{
    struct progress progress = run->progress;
    *doubles = 0;
    for (size_t list = 0; list < LISTS; list++)
        *doubles += progress.lengths[list] = run->lists[list].count;
    return progress;
}

static bool go_back(struct run *run, const struct progress *progress, const char *items)
{
    run->progress = *progress;
    for (size_t list = 0; list < LISTS; items += progress->lengths[list++] * sizeof(double)) {
        run->lists[list].count = 0;
        if (!wc_append(&run->lists[list], items, progress->lengths[list]))
            return out_of_memory(run);
    }
    return true;
}

/* These calls are the kernel's and no event's, so there is nothing to wait for before failing. */
static void abort_run(const struct wc_stepper *stepper, struct run *run)
{
    run->failed = true;
    weft_abort(stepper->sim, WEFT_ERROR_MODEL, "%s at %.15g s: %s", stepper->label, run->progress.time / 1000,
               run->report.error);
}

static void *stepper_save(const void *parameters, const void *state)
{
    const struct wc_stepper *stepper = parameters;
    struct run *run = run_of(state);
    size_t doubles;
    if (!run)
        return NULL;
    struct progress progress = measured(run, &doubles);
    struct snapshot *snapshot = malloc(sizeof *snapshot + doubles * sizeof(double));
    if (!snapshot)
        return NULL;
    *snapshot = (struct snapshot){run, run->failed ? NULL : stepper->driver->save(run->simulator), progress};
    if (!run->failed && !snapshot->saved)
        abort_run(stepper, run);
    double *end = snapshot->items;
    for (size_t list = 0; list < LISTS; end += progress.lengths[list++])
        if (progress.lengths[list])
            memcpy(end, run->lists[list].items, progress.lengths[list] * sizeof(double));
    return snapshot;
}

static void stepper_restore(const void *parameters, void *state, const void *saved)
{
    const struct wc_stepper *stepper = parameters;
    const struct snapshot *snapshot = saved;
    struct run *run = run_of(state);
    run->failed = !snapshot->saved;
    if (snapshot->saved && !(stepper->driver->restore(run->simulator, snapshot->saved) &&
                             go_back(run, &snapshot->progress, (const char *)snapshot->items)))
        abort_run(stepper, run);
}

static void stepper_discard(const void *parameters, void *saved)
{
    const struct wc_stepper *stepper = parameters;
    struct snapshot *snapshot = saved;
    if (snapshot->saved)
        stepper->driver->discard(snapshot->run->simulator, snapshot->saved);
    free(snapshot);
}

static void stepper_pack(const void *parameters, const void *state, weft_writer *writer)
{
    const struct wc_stepper *stepper = parameters;
    struct run *run = run_of(state);
    size_t doubles;
    struct progress progress = measured(run, &doubles);
    weft_write(writer, &progress, sizeof progress);
    for (size_t list = 0; list < LISTS; list++)
        if (progress.lengths[list])
            weft_write(writer, run->lists[list].items, progress.lengths[list] * sizeof(double));
    if (run->failed || !stepper->driver->pack(run->simulator, writer))
        abort_run(stepper, run);
}

static bool is_well_formed(const struct wc_numbers *list, size_t *entries)
{
    size_t at = 0;
    for (*entries = 0; at + VALUE <= list->count; ++*entries) {
        const double *entry = list->items + at;
        if (!(entry[PORT] >= 0 && entry[PORT] < UINT32_MAX && entry[LENGTH] >= 0 &&
              entry[LENGTH] <= (double)list->count))
            return false;
        at += VALUE + (size_t)entry[LENGTH];
    }
    return at == list->count;
}

static bool stepper_unpack(weft_object *self, void *state, const void *data, size_t size)
{
    const struct wc_stepper *stepper = weft_devs_parameters(self);
    struct progress progress;
    size_t used = sizeof progress, entries;
    if (size < used)
        return false;
    memcpy(&progress, data, used);
    for (size_t list = 0; list < LISTS; used += progress.lengths[list++] * sizeof(double))
        if (progress.lengths[list] > (size - used) / sizeof(double))
            return false;
    struct run *run = open_run(self, state);
    if (!run)
        return false;
    if (!go_back(run, &progress, (const char *)data + sizeof progress) || !run->simulator ||
        !stepper->driver->unpack(run->simulator, (const char *)data + used, size - used)) {
        abort_run(stepper, run);
        return false;
    }
    *run->report.warning = '\0'; /* those of its start were given in the first run */
    return is_well_formed(&run->lists[HELD], &entries) && is_well_formed(&run->lists[OUTBOX], &entries) &&
           is_well_formed(&run->lists[LATEST], &entries) && entries == stepper->outputs;
}

weft_status wc_make_stepper(const struct wc_stepper *stepper, const char *type_name, const weft_port *inputs,
                            const weft_port *outputs, struct wc_component *made)
{
    static const weft_atomic_hooks speculating = {stepper_save, stepper_restore, stepper_discard,
                                                  stepper_destroy};
    static const weft_atomic_hooks safe = {.destroy = stepper_destroy};
    struct {
        weft_atomic type;
        struct wc_stepper stepper;
    } *own = weft_reserve(stepper->sim, NULL, sizeof *own);
    if (!own)
        return WEFT_ERROR_MEMORY;
    own->stepper = *stepper;
    own->type = (weft_atomic){.name = type_name,
                              .state_size = sizeof(struct run *),
                              .inputs = inputs,
                              .outputs = outputs,
                              .init = stepper_init,
                              .time_advance = stepper_time_advance,
                              .output = stepper_output,
                              .internal = stepper_internal,
                              .external = stepper_external,
                              .pack = stepper->serialises ? stepper_pack : NULL,
                              .unpack = stepper->serialises ? stepper_unpack : NULL,
                              .hooks = stepper->saves ? &speculating : &safe,
                              .never_speculates = !stepper->saves};
    weft_identify(stepper->sim, &stepper->step, sizeof stepper->step);
    *made = (struct wc_component){&own->type, &own->stepper, sizeof own->stepper, true};
    return WEFT_OK;
}
