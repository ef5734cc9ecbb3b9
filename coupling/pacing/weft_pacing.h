/* Pacing: committed time follows the wall clock, and inputs are taken as they come. Time is in milliseconds.
 *
 * The pacer uses the mailbox of weft_post(). It belongs to the simulation and is freed with it.
 */
#ifndef WEFT_PACING_H
#define WEFT_PACING_H

#include <stdio.h>

#include "weft_devs.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weft_pacer weft_pacer;

/* Zero it first. The last three matter on process 0 only, and stay the caller's. */
typedef struct weft_pace {
    double rate;  /* simulated time over the wall clock's: 1 is real time */
    double until; /* or INFINITY, to end when the inputs have ended and nothing is left to happen */
    double slack; /* seconds that the run may be behind before the log hears of it */

    const char *name; /* of the source of inputs, for messages; NULL if there is none */
    int source;       /* a descriptor that gives lines of `port value`, or `time port value` */
    FILE *record;     /* or NULL; gets the inputs taken, as an events file */
    void *reserved[4];
} weft_pace;

typedef struct weft_pace_report {
    uint64_t inputs_taken, inputs_refused;
    uint64_t times_behind; /* by more than the slack */
    double most_behind;    /* seconds */
} weft_pace_report;

/* After the build. The clock starts at the first request. */
WEFT_API weft_status weft_pacer_create(weft_sim *sim, weft_devs *devs, const weft_pace *pace,
                                       weft_pacer **pacer);

/* Waits a moment at most. WEFT_BUSY: it has made a request, so call weft_step() until that is granted.
 * WEFT_IDLE: nothing is due yet. WEFT_OK: the run is at its end. Collective, once the run has started. */
WEFT_API weft_status weft_pacer_request(weft_pacer *pacer);

/* On process 0. */
WEFT_API const weft_pace_report *weft_pacer_report(const weft_pacer *pacer);

#ifdef __cplusplus
}
#endif
#endif
