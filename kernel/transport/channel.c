#include "transport/channel.h"

#include <string.h>

struct packet_header {
    _Alignas(16) uint64_t acknowledged;
    uint32_t colour;
    bool counted;
};

struct wf_channel {
    int peer;
    struct wf_bytes open; /* the packet being filled */
    struct wf_transit least;
    uint32_t messages, age;
    bool urgent, busy;

    WF_ARRAY(struct wf_transit) unacknowledged;
    uint64_t acknowledged;
    uint64_t received, noted, may_acknowledge, acknowledgement_sent; /* each no more than the one before */
};

enum {
    FULL_PACKET = 7000, /* MPICH sends up to 8 KiB without a handshake */
    OLDEST_FIXED = 8,   /* steps that a part-filled packet may wait */
    OLDEST_ADAPTIVE = 3,
    MOST_BACKLOG = 16,
};

void wf_channels_init(struct wf_channels *channels, struct wf_node *node, struct wf_transport *transport)
{
    *channels = (struct wf_channels){.node = node, .transport = transport, .epoch = wf_epoch(node)};
    if (transport)
        channels->peers = wf_resize(&node->memory, NULL, (size_t)node->ranks * sizeof(struct wf_channel *));
}

/* Whatever was sent has been received, acknowledged or not. */
void wf_channels_reset(struct wf_channels *channels)
{
    channels->sent = channels->received = 0;
    for (int peer = 0; channels->peers && peer < channels->node->ranks; peer++) {
        struct wf_channel *channel = channels->peers[peer];
        if (!channel)
            continue;
        channel->unacknowledged.count = 0;
        channel->acknowledged = channel->received = channel->noted = 0;
        channel->may_acknowledge = channel->acknowledgement_sent = 0;
    }
}

void wf_channels_shed(struct wf_channels *channels)
{
    for (int peer = 0; channels->peers && peer < channels->node->ranks; peer++) {
        struct wf_channel *channel = channels->peers[peer];
        if (channel && !channel->open.count)
            wf_bytes_free(&channels->node->memory, &channel->open);
    }
    if (channels->transport && channels->transport->shed)
        channels->transport->shed(channels->transport);
}

static struct wf_channel *make_busy(struct wf_channels *channels, int peer)
{
    struct wf_channel *channel = channels->peers[peer];
    if (!channel) {
        channel = wf_take(&channels->node->memory, sizeof *channel);
        *channel = (struct wf_channel){.peer = peer, .least = WF_NO_TRANSIT};
        channels->peers[peer] = channel;
    }
    WF_PUSH(&channels->node->memory, channels->busy, channel);
    channel->busy = true;
    return channel;
}

static inline struct wf_channel *busy_channel(struct wf_channels *channels, int peer)
{
    struct wf_channel *channel = channels->peers[peer];
    return channel && channel->busy ? channel : make_busy(channels, peer);
}

static void send_packet(struct wf_channels *channels, struct wf_channel *channel)
{
    struct wf_memory *memory = &channels->node->memory;
    const struct wf_packet_watcher *watcher = &channels->watcher;
    if (!channel->open.count)
        wf_bytes_extend(memory, &channel->open, sizeof(struct packet_header));
    struct packet_header *header = (struct packet_header *)channel->open.items;
    *header = (struct packet_header){channel->may_acknowledge, 0, channel->messages > 0};
    if (header->counted && watcher->sent)
        header->colour = watcher->sent(watcher->context, channel->least);
    if (header->counted && watcher->acknowledges)
        WF_PUSH(memory, channel->unacknowledged, channel->least);
    channels->transport->send(channels->transport, channels->lane, channel->peer, header, channel->open.count,
                              channel->least.stamp);
    channels->sent++;
    channels->node->counters.packets_sent++;
    channels->node->counters.packets_shared = channels->transport->packets_shared;
    channel->acknowledgement_sent = channel->may_acknowledge;
    channel->open.count = channel->messages = channel->age = 0;
    channel->least = WF_NO_TRANSIT;
    channel->urgent = false;
    if (channel->open.capacity > 64 * (size_t)FULL_PACKET)
        wf_bytes_free(memory, &channel->open);
}

/* Room for a message with so many bytes of its own. Fill it in, and then call end_message(). */
static inline struct wf_message *begin_message(struct wf_channels *channels, struct wf_channel *channel,
                                               size_t size)
{
    size_t start = channel->open.count ? channel->open.count : sizeof(struct packet_header);
    size_t end = start + wf_message_span_for(size);
    if (!channel->open.items || end > channel->open.capacity)
        wf_bytes_enlarge(&channels->node->memory, &channel->open, end);
    channel->open.count = end;
    return (struct wf_message *)(channel->open.items + start);
}

static inline void note_transit(struct wf_channels *channels, struct wf_channel *channel,
                                struct wf_stamp stamp, weft_id receiver)
{
    if (wf_before(stamp, channel->least.stamp))
        channel->least = (struct wf_transit){stamp, receiver, channel->peer};
    if (wf_before(stamp, channels->earliest_sent))
        channels->earliest_sent = stamp;
    channel->messages++;
}

static inline void end_message(struct wf_channels *channels, struct wf_channel *channel)
{
    const struct wf_options *options = channels->node->options;
    if (options->aggregation == WF_FIXED ? channel->messages >= options->aggregate
                                         : channel->open.count >= FULL_PACKET)
        send_packet(channels, channel);
}

void wf_channels_send_event(struct wf_channels *channels, int to, struct wf_event *event, bool is_final)
{
    struct wf_channel *channel = busy_channel(channels, to);
    event->serial = channels->serial++;
    channels->unsettled += sizeof *event + event->size;
    channels->node->counters.remote_events++;
    struct wf_message *message = begin_message(channels, channel, event->size);
    wf_message_address(message, event, WF_MESSAGE_EVENT);
    message->is_final = is_final;
    if (channels->node->options->timeline)
        message->sent_at = wf_seconds(channels->node) + channels->epoch;
    if (event->size)
        memcpy(message + 1, event->data, event->size);
    note_transit(channels, channel, wf_event_stamp(event), event->receiver);
    end_message(channels, channel);
}

/* An anti-message shares the events' channel: overtaken, it would cancel events sent after it. */
void wf_channels_send_anti(struct wf_channels *channels, int to, const struct wf_message *anti)
{
    struct wf_channel *channel = busy_channel(channels, to);
    channels->node->counters.anti_messages++;
    channel->urgent |= channels->node->options->aggregation == WF_ADAPTIVE;
    *begin_message(channels, channel, 0) = *anti;
    note_transit(channels, channel, wf_message_stamp(anti), anti->receiver);
    end_message(channels, channel);
}

void wf_channels_send_control(struct wf_channels *channels, int to, enum wf_message_kind kind,
                              const void *data, size_t size)
{
    struct wf_channel *channel = busy_channel(channels, to);
    channel->urgent |= kind != WF_MESSAGE_EMISSION && kind != WF_MESSAGE_BASIS;
    struct wf_message *message = begin_message(channels, channel, size);
    *message = (struct wf_message){.kind = kind, .size = (uint32_t)size};
    if (size && data)
        memcpy(message + 1, data, size);
    end_message(channels, channel);
}

/* The memory budget does not cover this: a rollback frees history, but adds to the packets. Left alone the
 * pile feeds itself, as GVT and every anti-message wait behind it. */
bool wf_channels_congested(const struct wf_channels *channels)
{
    struct wf_transport *transport = channels->transport;
    return transport && transport->backlog && transport->backlog(transport) > MOST_BACKLOG;
}

/* The adaptive policy holds a packet only while its earliest event is still some way off. */
static bool is_due(const struct wf_channels *channels, const struct wf_channel *channel, double needed_by)
{
    if (channel->urgent || needed_by == INFINITY)
        return true;
    if (channels->node->options->aggregation == WF_FIXED)
        return channel->age >= OLDEST_FIXED;
    return channel->age >= OLDEST_ADAPTIVE || channel->least.stamp.time <= needed_by;
}

bool wf_channels_flush(struct wf_channels *channels, double needed_by, bool with_acknowledgements)
{
    uint64_t sent = channels->sent;
    size_t still_busy = 0;
    for (size_t i = 0; i < channels->busy.count; i++) {
        struct wf_channel *channel = channels->busy.items[i];
        bool owes = with_acknowledgements && channel->may_acknowledge > channel->acknowledgement_sent;
        if (channel->open.count || owes) {
            channel->age++;
            if (is_due(channels, channel, needed_by))
                send_packet(channels, channel);
        }
        channel->busy = channel->open.count || channel->unacknowledged.count ||
                        channel->received > channel->acknowledgement_sent;
        channels->busy.items[still_busy] = channel;
        still_busy += channel->busy;
    }
    channels->busy.count = still_busy;
    return channels->sent != sent;
}

void wf_channels_flush_urgent(struct wf_channels *channels)
{
    for (size_t i = 0; i < channels->busy.count; i++)
        if (channels->busy.items[i]->urgent)
            send_packet(channels, channels->busy.items[i]);
}

bool wf_channels_receive(struct wf_channels *channels, struct wf_arrival *arrival)
{
    struct wf_packet packet;
    if (!channels->transport->receive(channels->transport, channels->lane, WF_ANY_RANK, &packet))
        return false;
    const struct packet_header *header = (const struct packet_header *)packet.data;
    struct wf_channel *channel = busy_channel(channels, packet.from);
    size_t acknowledged = header->acknowledged - channel->acknowledged;
    if (acknowledged) {
        channel->acknowledged = header->acknowledged;
        channel->unacknowledged.count -= acknowledged;
        // NOLINTNEXTLINE(clang-analyzer-core.*): only packets that were sent are acknowledged
        memmove(channel->unacknowledged.items, channel->unacknowledged.items + acknowledged,
                channel->unacknowledged.count * sizeof(struct wf_transit));
    }
    channels->received++;
    if (header->counted) {
        channel->received += channels->watcher.acknowledges;
        channels->watcher.received(channels->watcher.context, header->colour);
    }
    *arrival = (struct wf_arrival){packet.from, (const struct wf_message *)(header + 1),
                                   (const struct wf_message *)(packet.data + packet.size)};
    return true;
}

void wf_channels_note_received(struct wf_channels *channels)
{
    for (size_t i = 0; i < channels->busy.count; i++)
        channels->busy.items[i]->noted = channels->busy.items[i]->received;
}

void wf_channels_acknowledge(struct wf_channels *channels)
{
    for (size_t i = 0; i < channels->busy.count; i++)
        channels->busy.items[i]->may_acknowledge = channels->busy.items[i]->noted;
}

struct wf_transit wf_channels_least(const struct wf_channels *channels, bool unacknowledged)
{
    struct wf_transit least = WF_NO_TRANSIT;
    for (size_t i = 0; i < channels->busy.count; i++) {
        const struct wf_channel *channel = channels->busy.items[i];
        if (wf_before(channel->least.stamp, least.stamp))
            least = channel->least;
        for (size_t packet = 0; unacknowledged && packet < channel->unacknowledged.count; packet++)
            if (wf_before(channel->unacknowledged.items[packet].stamp, least.stamp))
                least = channel->unacknowledged.items[packet];
    }
    return least;
}
