/* The machine that a rank runs on, real or virtual: its memory, clock and counters, and its first fault.
 * This is all that the kernel's mechanisms have in common. */
#ifndef WF_NODE_H
#define WF_NODE_H

#include <time.h>

#include "base/counters.h"
#include "base/options.h"

/* A virtual node's modelled clock, in seconds, and the factor on all that it is charged. */
struct wf_clock {
    double now, slowness;
};

struct wf_node {
    struct wf_memory memory;
    const struct wf_options *options;
    struct wf_clock *clock; /* NULL unless virtual */
    int rank, ranks;
    weft_status status; /* the first fault; after it the rank only helps to end the run */
    struct wf_counters counters;
    weft_sim *sim; /* for weft_log() and weft_describe() */
    char error[WF_MESSAGE_SIZE];
};

void wf_fault(struct wf_node *node, weft_status status, const char *format, ...) WEFT_PRINTF(3, 4);

static inline double wf_wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline double wf_seconds(const struct wf_node *node)
{
    return node->clock ? node->clock->now : wf_wall_seconds();
}

/* What to add to wf_seconds() for a time that other hosts' clocks would agree on. */
double wf_epoch(const struct wf_node *node);

/* Advances a virtual node's clock by the cost of so many events. */
static inline void wf_spend(struct wf_node *node, double events)
{
    if (node->clock)
        node->clock->now += 1e-6 * node->options->event_us * node->clock->slowness * events;
}

#endif
