/* A stepper's state. The kernel holds only a pointer to it. */
#ifndef WC_RUN_H
#define WC_RUN_H

#include <stdlib.h>

#include "stepper/stepper.h"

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
    struct saved_simulator *current; /* a saved state that it has not changed since, or NULL */
    bool failed;
    struct wc_report report;
};

static inline struct run *run_of(const void *state)
{
    return *(struct run *const *)state;
}

static inline bool out_of_memory(struct run *run)
{
    return wc_fault(&run->report, "out of memory");
}

static inline struct run *open_run(weft_object *self, void *state)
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

/* stepper/history.c: the atomic's functions for rollbacks and checkpoints. */
void *wc_run_save(const void *parameters, const void *state);
void wc_run_restore(const void *parameters, void *state, const void *saved);
void wc_run_discard(const void *parameters, void *saved);
void wc_run_pack(const void *parameters, const void *state, weft_writer *writer);
bool wc_run_unpack(weft_object *self, void *state, const void *data, size_t size);

#endif
