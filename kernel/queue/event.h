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
    /* The sender's output queue, or the inbox for an event from another rank. */
    struct wf_event *sibling, **inbox_link;
    uint32_t serial; /* tells a resent event from its lazily held twin */
    bool processed;
    bool dead;  /* cancelled: dropped when the input queue next meets it */
    bool holds; /* its undone sends are held for lazy cancellation */
    bool in_inbox;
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

static inline void wf_event_leave_inbox(struct wf_event *event)
{
    *event->inbox_link = event->sibling;
    (event->sibling ? event->sibling : event)->inbox_link = event->inbox_link; /* spares a branch */
    event->in_inbox = false;
}

static inline void wf_event_free(struct wf_memory *memory, struct wf_event *event)
{
    if (event->in_inbox)
        wf_event_leave_inbox(event);
    wf_give(memory, event, sizeof *event + event->size);
}

#endif
