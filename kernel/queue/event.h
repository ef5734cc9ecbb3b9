/* An event as the kernel holds it: one cache line, then the payload. */
#ifndef WF_EVENT_H
#define WF_EVENT_H

#include "base/memory.h"
#include "base/stamp.h"

enum { WF_LARGEST_PAYLOAD = 1 << 30 };

struct wf_event {
    struct wf_event *next; /* in a bucket, a bag or a record */
    double time;
    uint32_t step;
    weft_id sender;
    uint64_t sequence;
    weft_id receiver;
    uint32_t size;
    /* The sender's output queue, or for an event from another rank the index that anti-messages search. */
    struct wf_event *sibling;
    union {
        struct wf_event **index_link;
        uint64_t key; /* a timer's */
    };
    uint32_t
        serial; /* tells a resent event from its twin on the lazy queue. A timer's is its request's place. */
    bool processed;
    bool dead; /* annihilated or withdrawn: dropped when the input queue next meets it */
    bool indexed;
    bool has_lazy_sends : 1; /* what it sent before it was undone is on the lazy queue */
    bool is_timer : 1;
    bool withdrawn : 1, unqueued : 1; /* by an uncommitted call; and since dropped. See timer/timer.h. */
    _Alignas(16) char data[];
};

static inline struct wf_stamp wf_event_stamp(const struct wf_event *event)
{
    return (struct wf_stamp){event->time, event->step};
}

/* The order of two events with one stamp. */
static inline bool wf_event_breaks_tie(const struct wf_event *a, const struct wf_event *b)
{
    return a->sender != b->sender ? a->sender < b->sender : a->sequence < b->sequence;
}

static inline weft_event wf_event_view(const struct wf_event *event)
{
    return (weft_event){event->time, event->step, event->sender, event->data, event->size};
}

static inline void wf_event_leave_index(struct wf_event *event)
{
    *event->index_link = event->sibling;
    (event->sibling ? event->sibling : event)->index_link = event->index_link; /* spares a branch */
    event->indexed = false;
}

static inline void wf_event_free(struct wf_memory *memory, struct wf_event *event)
{
    if (event->indexed)
        wf_event_leave_index(event);
    wf_give(memory, event, sizeof *event + event->size);
}

#endif
