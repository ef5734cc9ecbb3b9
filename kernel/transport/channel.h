/* A rank's channels to the others: messages aggregated into packets, in order, with acknowledgements. */
#ifndef WF_CHANNEL_H
#define WF_CHANNEL_H

#include "base/node.h"
#include "transport/message.h"
#include "transport/transport.h"

/* The earliest event or anti-message of a packet, and where it is going. */
struct wf_transit {
    struct wf_stamp stamp;
    weft_id receiver;
    int peer;
};

#define WF_NO_TRANSIT ((struct wf_transit){WF_NEVER, WEFT_HOST, 0})

/* How a GVT algorithm keeps track of transient messages. Only packets with events or anti-messages count. */
struct wf_packet_watcher {
    bool acknowledges; /* a packet is in transit until its receiver calls wf_channels_acknowledge() */
    void *context;
    uint32_t (*sent)(void *context, struct wf_transit least); /* optional; returns the packet's colour */
    void (*received)(void *context, uint32_t colour);
};

struct wf_channels {
    struct wf_node *node;
    struct wf_transport *transport; /* NULL on a lone rank */
    struct wf_packet_watcher watcher;
    enum wf_lane lane;
    uint64_t sent, received;   /* packets of any kind, since the network was last empty */
    struct wf_channel **peers; /* made on first use */
    WF_ARRAY(struct wf_channel *) busy;
    struct wf_stamp earliest_sent; /* of the events and anti-messages since gvt/headway.h last looked */
    size_t unsettled;              /* bytes of the events sent that may yet be cancelled */
    uint32_t serial;
    double epoch; /* see wf_epoch() */
};

/* One packet's messages, valid until the next is received. */
struct wf_arrival {
    int from;
    const struct wf_message *first, *end;
};

static inline size_t wf_arrival_size(const struct wf_arrival *arrival)
{
    return (size_t)((const char *)arrival->end - (const char *)arrival->first);
}

void wf_channels_init(struct wf_channels *channels, struct wf_node *node, struct wf_transport *transport);

/* Only when the network is empty. */
void wf_channels_reset(struct wf_channels *channels);

/* Between legs: frees the buffers that large packets have left. */
void wf_channels_shed(struct wf_channels *channels);

/* Gives the event its serial number. The sender keeps it until it is final or cancelled, and then settles it.
 */
void wf_channels_send_event(struct wf_channels *channels, int to, struct wf_event *event, bool is_final);

static inline void wf_channels_settle(struct wf_channels *channels, struct wf_event *event)
{
    channels->unsettled -= sizeof *event + event->size;
    wf_event_free(&channels->node->memory, event);
}

void wf_channels_send_anti(struct wf_channels *channels, int to, const struct wf_message *anti);
void wf_channels_send_control(struct wf_channels *channels, int to, enum wf_message_kind kind,
                              const void *data, size_t size);

/* Sends the packets that are due, and returns whether there were any. One with an event no later than
 * `needed_by` is due, so INFINITY sends all. */
bool wf_channels_flush(struct wf_channels *channels, double needed_by, bool with_acknowledgements);

void wf_channels_flush_urgent(struct wf_channels *channels);

bool wf_channels_receive(struct wf_channels *channels, struct wf_arrival *arrival);

/* Acknowledging has two stages: note the packets received so far, and later let their senders know. */
void wf_channels_note_received(struct wf_channels *channels);
void wf_channels_acknowledge(struct wf_channels *channels);

/* The earliest message not yet sent, and with `unacknowledged`, or not yet acknowledged. */
struct wf_transit wf_channels_least(const struct wf_channels *channels, bool unacknowledged);

/* Whether packets are piling up for a rank that is not reading them, so that speculation should wait. */
bool wf_channels_congested(const struct wf_channels *channels);

#endif
