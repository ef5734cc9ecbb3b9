/* What a rank did and when, for "timeline". It only watches, so the run is the same with it and without.
 *
 * Memory is bounded: when the spans are full, neighbours merge, and when the rollbacks are, every other one
 * goes. */
#ifndef WF_TIMELINE_H
#define WF_TIMELINE_H

#include "base/node.h"
#include "object/object.h"
#include "transport/message.h"

struct wf_timeline {
    struct wf_node *node;
    const uint16_t *owners;
    double epoch; /* added to the node's clock, so that hosts agree */
    size_t most;  /* spans, and rollbacks */

    WF_ARRAY(weft_span) spans; /* the last is still open */
    double span_seconds;       /* that a span must last to be closed */
    struct wf_counters booked; /* as of the last tick */

    WF_ARRAY(weft_rollback) rollbacks;
    uint64_t rollbacks_seen, rollback_stride;

    struct wf_sighting *sightings; /* a cache, by sender and sequence */
    size_t sighting_mask;
};

struct wf_timeline *wf_timeline_new(struct wf_node *node, const uint16_t *owners);

/* After each step of the rank. */
void wf_timeline_tick(struct wf_timeline *timeline, double gvt, double local_time);

void wf_timeline_on_arrival(struct wf_timeline *timeline, const struct wf_message *event);
void wf_timeline_on_call(struct wf_timeline *timeline, const struct wf_event *input,
                         const struct wf_event *sent);

/* Before the calls from `first` on are undone. `straggler` is NULL unless one is the cause. */
void wf_timeline_on_rollback(struct wf_timeline *timeline, const weft_object *object,
                             const struct wf_record *first, const struct wf_event *straggler);

#endif
