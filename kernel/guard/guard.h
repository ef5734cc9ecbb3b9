/* The guard turns a handler's crash, or its spinning on a speculative event, into wf_call_abandon().
 *
 * Signal actions belong to the process and signal stacks to a thread, so this is the one place with global
 * state. It is touched only while some simulation has "guard" on. */
#ifndef WF_GUARD_H
#define WF_GUARD_H

#include <pthread.h>
#include <signal.h>

#include "object/call.h"

/* One for a simulation, shared by its virtual ranks. Zeroed, it is off. */
struct wf_guard {
    bool installed;
    struct wf_call *volatile call; /* of the rank that is running events */
    struct wf_guard *outer;        /* if a handler runs a simulation of its own */

    bool attached; /* to `thread`, whose CPU time `timer` counts */
    pthread_t thread;
    timer_t timer;
    volatile sig_atomic_t ticking;
    uint64_t events_at_tick;
    const struct wf_event *input_at_tick;
    double call_seconds, longest_seconds; /* of the call in progress, and of any that returned */
};

void wf_guard_install(struct wf_guard *guard);
void wf_guard_remove(struct wf_guard *guard);

/* Around code that calls handlers, for an installed guard. */
void wf_guard_begin(struct wf_guard *guard, struct wf_call *call);
void wf_guard_end(struct wf_guard *guard);

/* Puts in words what cut a call short. */
void wf_guard_explain(const struct wf_call *call, char text[WF_MESSAGE_SIZE]);

#endif
