/* What one rank says to another. */
#ifndef WF_MESSAGE_H
#define WF_MESSAGE_H

#include <string.h>

#include "queue/event.h"

enum wf_message_kind {
    /* These have a stamp, and GVT must cover them while they travel. */
    WF_MESSAGE_EVENT,
    WF_MESSAGE_ANTI,       /* cancels the event with this sender, sequence and serial */
    WF_MESSAGE_RANGE_ANTI, /* cancels all that the sender sent to this rank in a range of sequence numbers */
    /* release/ */
    WF_MESSAGE_EMISSION,
    WF_MESSAGE_MARK,
    WF_MESSAGE_CREDIT,
    /* gvt/ */
    WF_MESSAGE_REPORT,
    WF_MESSAGE_LOWERED_REPORT,
    WF_MESSAGE_CONFIRM,
    WF_MESSAGE_ESTIMATE,
    /* filter/ */
    WF_MESSAGE_BASIS,
    WF_MESSAGE_UNDONE,
    /* balance/ */
    WF_MESSAGE_SURVEY,
    WF_MESSAGE_EFFORT,
    WF_MESSAGE_OBJECT_LIST,
    WF_MESSAGE_PLAN,
    WF_MESSAGE_MIGRANT
};

/* Followed by `size` bytes, padded to the header's alignment. */
struct wf_message {
    _Alignas(16) uint16_t kind;
    bool is_final; /* no anti-message will follow this event */
    uint32_t size;
    uint64_t sequence;
    double time; /* for a range, the least of the events cancelled */
    uint32_t step;
    weft_id sender, receiver;
    uint32_t serial;
    union {
        struct {
            uint32_t count,
                span; /* an anti-message cancels so many events, up to `span` sequence numbers on */
        };
        double sent_at; /* an event's, for the timeline */
    };
};

static inline struct wf_stamp wf_message_stamp(const struct wf_message *message)
{
    return (struct wf_stamp){message->time, message->step};
}

static inline size_t wf_message_span_for(size_t size)
{
    size_t alignment = _Alignof(struct wf_message);
    return sizeof(struct wf_message) + ((size + alignment - 1) & ~(alignment - 1));
}

static inline const struct wf_message *wf_message_after(const struct wf_message *message)
{
    return (const struct wf_message *)((const char *)message + wf_message_span_for(message->size));
}

/* Fills in the header of an event, or of its anti-message. Member by member, as a literal would be built on
 * the stack and then stall the loads that copy it. */
static inline void wf_message_address(struct wf_message *message, const struct wf_event *event,
                                      enum wf_message_kind kind)
{
    memset(message, 0, sizeof *message);
    message->kind = (uint16_t)kind;
    message->size = kind == WF_MESSAGE_EVENT ? event->size : 0;
    message->sequence = event->sequence;
    message->time = event->time;
    message->step = event->step;
    message->sender = event->sender;
    message->receiver = event->receiver;
    message->serial = event->serial;
    message->count = 1;
}

static inline struct wf_message wf_message_for(const struct wf_event *event, enum wf_message_kind kind)
{
    struct wf_message message;
    wf_message_address(&message, event, kind);
    return message;
}

#endif
