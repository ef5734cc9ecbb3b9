/* What Linux shows of the other processes that want this one's processors. */
#ifndef WF_CORES_H
#define WF_CORES_H

#include <stdbool.h>

/* Whether the host has far more threads ready to run than processors. If so, making sure takes 5 ms. */
bool wf_host_is_crowded(void);

/* Zeroed to begin with. */
struct wf_idle_watch {
    double read_at, idle_seconds;
    double cores;
};

/* How many of the processors that this thread may use have stood idle, on average, between the last two looks
 * that were far enough apart. NaN until there are two, or if the system does not say. */
double wf_idle_cores(struct wf_idle_watch *watch);

#endif
