/* The Filter algorithm, after Prakash and Subramanian (1991).
 *
 * Each speculative state and each event has a basis: the latest few speculative calls that it rests on. A
 * rank announces the calls that it undoes to all the others. An event whose basis has an undone call is
 * certain to be cancelled, so it is held and does not spread, and so is an object whose state has one.
 *
 * Filter only ever makes an event wait, at most until it is safe. So all that it knows is advice, which may
 * be forgotten or out of date with no effect on the result. */
#ifndef WF_FILTER_H
#define WF_FILTER_H

#include "object/call.h"
#include "transport/channel.h"

struct wf_filter;

struct wf_filter *wf_filter_new(struct wf_channels *channels, const uint16_t *owners,
                                const struct wf_stamp *gvt);

/* Whether the event, or the object's state, rests on a call known to be undone. */
bool wf_filter_holds_event(struct wf_filter *filter, const struct wf_event *event);
bool wf_filter_holds_object(struct wf_filter *filter, const weft_object *object);

/* After a call on `events`, before its sends are delivered. */
void wf_filter_on_call(struct wf_filter *filter, const weft_object *object, const struct wf_call *call,
                       const struct wf_event *events);

/* Before the object's calls from `first` on are undone. */
void wf_filter_on_rollback(struct wf_filter *filter, const weft_object *object,
                           const struct wf_record *first);

/* Frees all that it knows. For when no rank has anything speculative. */
void wf_filter_forget(struct wf_filter *filter);

void wf_filter_receive(struct wf_filter *filter, const struct wf_message *message);

#endif
