/* The simulator is never ahead of its atomic. It is stepped to a time when that time comes, and its outputs
 * follow one DEVS cycle later. So it never has to go back except with the kernel. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "stepper/run.h"

static const double *next_entry(const double *entry)
{
    return entry + VALUE + (size_t)entry[LENGTH];
}

#define EACH_ENTRY(entry, list)                                                                              \
    for (const double *entry = (list).items; entry && entry < (list).items + (list).count;                   \
         entry = next_entry(entry))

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

/* It counts as failed until conclude(), which a call that the guard cuts short never reaches. */
static void begin_change(struct run *run)
{
    run->current = NULL;
    run->failed = true;
}

/* Outputs are never read between this and the next step, which FMI forbids. */
static bool set_held(const struct wc_stepper *stepper, struct run *run)
{
    EACH_ENTRY (entry, run->lists[HELD]) {
        begin_change(run);
        if (!stepper->driver->set(run->simulator, (size_t)entry[PORT], entry + VALUE, (size_t)entry[LENGTH]))
            return false;
    }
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
    begin_change(run);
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

weft_status wc_make_stepper(const struct wc_stepper *stepper, const char *type_name, const weft_port *inputs,
                            const weft_port *outputs, struct wc_component *made)
{
    struct {
        weft_atomic type;
        weft_atomic_hooks hooks;
        struct wc_stepper stepper;
    } *own = weft_reserve(stepper->sim, NULL, sizeof *own);
    if (!own)
        return WEFT_ERROR_MEMORY;
    own->stepper = *stepper;
    own->hooks.destroy = stepper_destroy;
    if (stepper->saves) {
        own->hooks.save = wc_run_save;
        own->hooks.restore = wc_run_restore;
        own->hooks.discard = wc_run_discard;
        own->hooks.snapshot_size = stepper->saved_size ? stepper->saved_size + 256 : 0;
    }
    own->type = (weft_atomic){.name = type_name,
                              .state_size = sizeof(struct run *),
                              .inputs = inputs,
                              .outputs = outputs,
                              .init = stepper_init,
                              .time_advance = stepper_time_advance,
                              .output = stepper_output,
                              .internal = stepper_internal,
                              .external = stepper_external,
                              .pack = stepper->serialises ? wc_run_pack : NULL,
                              .unpack = stepper->serialises ? wc_run_unpack : NULL,
                              .hooks = &own->hooks,
                              .never_speculates = !stepper->saves};
    weft_identify(stepper->sim, &stepper->step, sizeof stepper->step);
    *made = (struct wc_component){&own->type, &own->stepper, sizeof own->stepper};
    return WEFT_OK;
}
