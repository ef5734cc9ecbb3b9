/* A rank's line to one other rank: messages gathered into packets, in order, with acknowledgements. */
#ifndef WF_CHANNEL_H
#define WF_CHANNEL_H

#include "core/rank.h"

enum wf_message_kind {
    WF_MESSAGE_EVENT,
    WF_MESSAGE_ANTI, /* cancels the event with this sender and serial */
    WF_MESSAGE_CUT,  /* cancels all that the sender sent to this rank from this sequence number on */
    WF_MESSAGE_OUTPUT,
    WF_MESSAGE_MARK,
    WF_MESSAGE_REPORT,
    WF_MESSAGE_LOWERED_REPORT,
    WF_MESSAGE_CONFIRM,
    WF_MESSAGE_VERDICT,
    WF_MESSAGE_ROLL_CALL,
    WF_MESSAGE_PRESENT
};

/* Followed by `size` bytes, padded to the header's alignment. */
struct wf_message {
    _Alignas(16) uint32_t kind;
    uint32_t size;
    uint64_t sequence;
    double time; /* for a cut, the least of the events cancelled */
    uint32_t step;
    weft_id sender, receiver;
    uint32_t serial;
    uint64_t count; /* of the events that a cut cancels */
};

/* The earliest event or anti-message of a packet. */
struct wf_least {
    struct wf_stamp stamp;
    weft_id receiver;
};

/* Only packets that carry events or anti-messages are counted and acknowledged. */
struct wf_channel {
    int peer;
    struct wf_bytes open; /* the packet being filled */
    struct wf_least least;
    uint32_t messages, age;
    bool urgent, busy;
    bool silent; /* has not answered the last roll call */
    struct wf_message cut;

    WF_ARRAY(struct wf_least) unacknowledged;
    uint64_t acknowledged;
    uint64_t received, covered; /* covered: received when the report now awaiting confirmation left */
    uint64_t may_acknowledge, acknowledgement_sent;
};

void wf_channel_connect(struct wf_rank *rank);
void wf_channel_reset(struct wf_rank *rank);

void wf_channel_send_event(struct wf_rank *rank, struct wf_event *event);
void wf_channel_send_anti(struct wf_rank *rank, const struct wf_event *event);
void wf_channel_send_control(struct wf_rank *rank, int to, enum wf_message_kind kind, const void *data,
                             size_t size);

/* One rollback adds the events that it cancels, then sends each rank its one anti-message. */
void wf_channel_add_to_cut(struct wf_rank *rank, const struct wf_event *event);
void wf_channel_send_cuts(struct wf_rank *rank);

/* Whether packets are piling up for a rank that is not reading them, so that speculation should wait. */
bool wf_channel_congested(struct wf_rank *rank);

/* Sends the packets that are due, or all. Each returns whether it did anything. */
bool wf_channel_flush(struct wf_rank *rank, bool all);
bool wf_channel_poll(struct wf_rank *rank);

#endif
