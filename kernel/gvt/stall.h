/* Saying who holds GVT when it stands still.
 *
 * The last estimate cannot tell: it may blame a packet's receiver when it is the sender that has stopped. So
 * a watcher first calls the roll. Rank 0 watches everyone, and rank 1 watches rank 0. The roll has a lane of
 * its own, so it can also be called while a leg drains, whose packets are counted. */
#ifndef WF_STALL_H
#define WF_STALL_H

#include "gvt/gvt.h"

struct wf_stall {
    double gvt_moved_at, roll_called_at, told_at;
    bool *silent; /* by rank: has not answered the last roll call */
};

void wf_stall_watch(struct wf_stall *stall, const struct wf_gvt *gvt, double now);

#endif
