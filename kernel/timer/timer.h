/* Timers: events that an object sends itself under a key, and may withdraw.
 *
 * A timer is an ordinary event, cancelled like any other when its call is undone. This module only keeps the
 * table of those pending, and each record lists its changes to it. They are made after the handler returns,
 * so coasting forward leaves the table alone.
 *
 * Invariant: a timer withdrawn by an uncommitted call is dead, but its memory is that record's to free. */
#ifndef WF_TIMER_H
#define WF_TIMER_H

#include "cancel/cancel.h"
#include "object/call.h"

struct wf_timers {
    struct wf_canceller *canceller;
    struct wf_map pending; /* by object and key; key 0 is in the object, as most have only that */
};

/* After a call on `events`, with its sends delivered: they have fired, and its requests take effect. */
void wf_timers_update(struct wf_timers *timers, weft_object *object, const struct wf_call *call,
                      struct wf_event *events);

void wf_timers_undo(struct wf_timers *timers, weft_object *object, struct wf_record *record);
void wf_timers_commit(struct wf_timers *timers, struct wf_record *record);

/* Enters an event as the pending one for its key, or with NULL forgets the key. Returns what was there. */
struct wf_event *wf_timers_enter(struct wf_timers *timers, weft_object *object, uint64_t key,
                                 struct wf_event *event);

#endif
