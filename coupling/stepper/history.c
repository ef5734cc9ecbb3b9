/* A stepper's rollbacks and checkpoints. */
#include <string.h>

#include "stepper/run.h"

/* Of the three events that make a step, only one changes the simulator, so snapshots share its state. */
struct saved_simulator {
    void *saved;
    size_t users;
};

struct snapshot {
    struct run *run;
    struct saved_simulator *simulator; /* NULL if it had failed */
    struct progress progress;
    double items[];
};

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

static struct saved_simulator *save_simulator(const struct wc_stepper *stepper, struct run *run)
{
    if (!run->current) {
        struct saved_simulator *fresh = calloc(1, sizeof *fresh);
        if (fresh)
            fresh->saved = stepper->driver->save(run->simulator);
        else
            out_of_memory(run);
        if (!fresh || !fresh->saved) {
            free(fresh);
            abort_run(stepper, run);
            return NULL;
        }
        run->current = fresh;
    }
    run->current->users++;
    return run->current;
}

void *wc_run_save(const void *parameters, const void *state)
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
    *snapshot = (struct snapshot){run, run->failed ? NULL : save_simulator(stepper, run), progress};
    double *end = snapshot->items;
    for (size_t list = 0; list < LISTS; end += progress.lengths[list++])
        if (progress.lengths[list])
            memcpy(end, run->lists[list].items, progress.lengths[list] * sizeof(double));
    return snapshot;
}

void wc_run_restore(const void *parameters, void *state, const void *saved)
{
    const struct wc_stepper *stepper = parameters;
    const struct snapshot *snapshot = saved;
    struct run *run = run_of(state);
    run->failed = !snapshot->simulator;
    if (run->failed)
        return;
    if ((run->current != snapshot->simulator &&
         !stepper->driver->restore(run->simulator, snapshot->simulator->saved)) ||
        !go_back(run, &snapshot->progress, (const char *)snapshot->items))
        abort_run(stepper, run);
    run->current = snapshot->simulator;
}

void wc_run_discard(const void *parameters, void *saved)
{
    const struct wc_stepper *stepper = parameters;
    struct snapshot *snapshot = saved;
    struct saved_simulator *simulator = snapshot->simulator;
    if (simulator && !--simulator->users) {
        stepper->driver->discard(snapshot->run->simulator, simulator->saved);
        if (snapshot->run->current == simulator)
            snapshot->run->current = NULL;
        free(simulator);
    }
    free(snapshot);
}

void wc_run_pack(const void *parameters, const void *state, weft_writer *writer)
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

bool wc_run_unpack(weft_object *self, void *state, const void *data, size_t size)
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
