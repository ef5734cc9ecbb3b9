/* The one seam for the optional parts that watch calls and rollbacks: Filter, the timeline and the balancer.
 * With none of them on, a call tests one flag and a rollback one pointer. */
#ifndef WF_WATCH_H
#define WF_WATCH_H

#include "rank/rank.h"

void wf_watch_init(struct wf_rank *rank);

/* After a call on `events`, before its sends are delivered, if `rank->watches_call`. */
void wf_watch_call(struct wf_rank *rank, const weft_object *object, const struct wf_event *events);

/* Sets unsafe events aside, and says so, if Filter finds that they would be undone. */
bool wf_watch_filters(struct wf_rank *rank, weft_object *object, struct wf_event *events);

#endif
