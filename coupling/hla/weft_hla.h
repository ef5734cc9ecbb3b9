/* A model as one time-regulating and constrained federate of an IEEE 1516e federation.
 *
 * Each port of the top model is the interaction class Port.NAME, so an output reaches the inputs of that name
 * in the other federates. Logical time is HLAfloat64Time, in the model's unit. Process 0 alone talks to the
 * RTI, through libweft-hla.so, which is loaded on joining. The federate uses the mailbox of weft_post().
 */
#ifndef WEFT_HLA_H
#define WEFT_HLA_H

#include "weft_devs.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weft_federate weft_federate;

/* Zero it first. What it points to must last until weft_federate_resign(). */
typedef struct weft_federation {
    const char *rti; /* the local settings designator, such as rti://127.0.0.1:14321 */
    const char *name, *federate;
    /* All who take part, this one too, and then NULL. Inputs of one cycle are bagged in this order. */
    const char *const *federates;
    double until;     /* the same for all; may be INFINITY */
    double lookahead; /* a promise that no input causes an output sooner; negative for the model's own */
    double patience;  /* seconds to wait for the others to join and be ready */
    void *reserved[4];
} weft_federation;

typedef struct weft_federate_report {
    uint64_t sent, received; /* interactions */
    uint64_t time_requests;
    uint64_t zero_lookahead_requests; /* those of them that had to do without the lookahead */
    double lookahead;
} weft_federate_report;

/* The FOM module of the top model's ports, which belongs to the simulation. NULL on error. It needs no RTI.
 */
WEFT_API const char *weft_federate_fom(weft_sim *sim, const weft_devs *devs);

/* Joins, creating the federation if need be. Collective, after the build and before the start. */
WEFT_API weft_status weft_federate_join(weft_sim *sim, weft_devs *devs, const weft_federation *federation,
                                        weft_federate **federate);

/* Waits a moment at most. WEFT_BUSY: it has made a request, so call weft_step() until that is granted.
 * WEFT_IDLE: it waits for the others. WEFT_OK: all are at the end. Collective, once the run has started. */
WEFT_API weft_status weft_federate_request(weft_federate *federate);

/* On process 0. */
WEFT_API const weft_federate_report *weft_federate_report_of(const weft_federate *federate);

/* Before weft_destroy(), however the run ended. The last to resign destroys the federation. Accepts NULL. */
WEFT_API void weft_federate_resign(weft_federate *federate);

#ifdef __cplusplus
}
#endif
#endif
