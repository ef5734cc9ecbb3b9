/* Cancellation: taking back what an undone call sent. A local event is annihilated directly, and a remote one
 * by an anti-message. Aggressive cancellation does so at once; for lazy, see cancel/lazy.h. */
#ifndef WF_CANCEL_H
#define WF_CANCEL_H

#include "schedule/input_queue.h"
#include "transport/channel.h"

struct wf_range_anti {
    int to;
    struct wf_message message;
};

struct wf_canceller {
    struct wf_node *node;
    struct wf_input_queue *input;
    struct wf_channels *channels;
    const uint16_t *owners;

    /* Events that had effects before they were annihilated, for rollback/ to undo. Chained by `sibling`. */
    struct wf_event *annihilated;
    struct wf_event *
        *index; /* live events from other ranks, hashed by sender and block of sequence numbers */
    size_t index_mask;
    size_t searched;                       /* in long chains, since the index was last measured */
    struct wf_map lazy_queue;              /* see cancel/lazy.h */
    WF_ARRAY(struct wf_range_anti) ranges; /* of the rollback in progress */
    uint32_t *range_of;                    /* by rank: 1 + its place in `ranges`, or 0 */
};

void wf_canceller_init(struct wf_canceller *canceller, struct wf_input_queue *input,
                       struct wf_channels *channels, const uint16_t *owners, size_t objects);

/* Cancels and empties a part of an output queue. With `as_ranges`, wf_cancel_send_ranges() must follow, and
 * gives each rank one anti-message for the whole rollback. */
void wf_cancel_sends(struct wf_canceller *canceller, struct wf_output_queue *sends, bool as_ranges);
void wf_cancel_send_ranges(struct wf_canceller *canceller);

/* Queues an event from another rank, where its anti-message can find it. */
void wf_cancel_receive_event(struct wf_canceller *canceller, const struct wf_message *message);
void wf_cancel_receive_anti(struct wf_canceller *canceller, const struct wf_message *anti);

#endif
