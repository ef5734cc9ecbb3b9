/* Lazy cancellation: an undone call's sends wait on the lazy queue until its event runs again, and only those
 * that it does not send again are cancelled.
 *
 * Invariant: the event that they wait on is in the input queue and earlier than all of them, so GVT covers
 * them without looking here. */
#ifndef WF_LAZY_H
#define WF_LAZY_H

#include "cancel/cancel.h"
#include "object/call.h"

/* Whether this rollback of the object is to be lazy: the "cancel" option's policy. */
bool wf_lazy_is_chosen(const struct wf_canceller *canceller, const weft_object *object);

/* Moves an undone record's sends to the lazy queue, unless its events will not run again. */
void wf_lazy_hold(struct wf_canceller *canceller, weft_object *object, struct wf_record *record);

/* Remote sends that calls after the next are to make, linked by `sibling` in the order of their sequence
 * numbers. `last` means nothing without a `first`. */
struct wf_later_sends {
    struct wf_event *first, *last;
};

/* Puts them on the lazy queue until `cause` runs, which has nothing there yet. */
void wf_lazy_hold_later(struct wf_canceller *canceller, weft_object *object, struct wf_event *cause,
                        struct wf_later_sends later);

static inline void wf_lazy_cancel_later(struct wf_canceller *canceller, struct wf_later_sends later)
{
    if (later.first)
        wf_cancel_sends(canceller, &(struct wf_output_queue){.remote = later.first}, false);
}

/* Settles what waited on `events`, which `call` has just run again. A send that stands is taken off the
 * call's, and goes on `kept` if there is one. Those for later calls are returned, to be held or cancelled. */
struct wf_later_sends wf_lazy_resolve(struct wf_canceller *canceller, struct wf_call *call,
                                      weft_object *object, struct wf_event *events,
                                      struct wf_output_queue *kept);

bool wf_lazy_same_event(const struct wf_event *a, const struct wf_event *b);

/* Cancels what waits on one event, or on any. */
void wf_lazy_cancel(struct wf_canceller *canceller, weft_object *object, struct wf_event *cause);
void wf_lazy_cancel_all(struct wf_canceller *canceller);

#endif
