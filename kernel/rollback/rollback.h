/* Rollback: restoring an object's state, cancelling its sends and queueing its events again. A straggler
 * causes a primary rollback, and an annihilated event a secondary one. */
#ifndef WF_ROLLBACK_H
#define WF_ROLLBACK_H

#include "cancel/cancel.h"
#include "fossil/fossil.h"
#include "throttle/throttle.h"

/* The mechanisms that a rollback works on. It keeps nothing of its own. */
struct wf_rollback {
    struct wf_node *node;
    const struct wf_residents *residents;
    struct wf_input_queue *input;
    struct wf_canceller *canceller;
    struct wf_timers *timers;
    struct wf_fossils *fossils;
    struct wf_release *release;
    struct wf_throttler *throttler;
    const struct wf_stamp *gvt;
    /* If set, is told before the calls from `first` on are undone. `straggler` is NULL unless one is the
     * cause. */
    void (*observer)(void *context, const weft_object *object, const struct wf_record *first,
                     const struct wf_event *straggler, bool lazy);
    void *observer_context;
};

/* Whether the object has already run a call that this event should have come before, or been part of. */
bool wf_is_straggler(const weft_object *object, const struct wf_event *event);

void wf_rollback_for_straggler(const struct wf_rollback *rollback, weft_object *object,
                               const struct wf_event *straggler);

/* Undoes the effects of every annihilated event. The cascade is a loop, never a recursion. */
void wf_rollback_annihilated(const struct wf_rollback *rollback);

/* Undoes all from a stamp on. No GVT algorithm expects a rank to go back unprompted, so either the leg is
 * ending, or a packet that has just been read holds GVT back to there. */
void wf_rollback_from(const struct wf_rollback *rollback, struct wf_stamp from);

#endif
