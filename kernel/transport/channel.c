#include "transport/channel.h"

#include <string.h>

#include "core/schedule.h"
#include "gvt/gvt.h"

struct packet_header {
    _Alignas(16) uint64_t acknowledged;
    uint32_t colour; /* for Mattern's algorithm */
    bool counted;
};

enum {
    FULL_PACKET = 7000, /* MPICH sends up to 8 KiB without a handshake */
    OLDEST_FIXED = 8,   /* steps that a part-filled packet may wait */
    OLDEST_ADAPTIVE = 3,
    MOST_PACKETS_A_POLL = 4096,
    MOST_BACKLOG = 16,
};

static const struct wf_least nothing = {{INFINITY, WF_STEP_END}, WEFT_HOST};

static size_t padded(size_t size)
{
    return (size + _Alignof(struct wf_message) - 1) & ~(_Alignof(struct wf_message) - 1);
}

void wf_channel_connect(struct wf_rank *rank)
{
    size_t slots = 256;
    while (slots < rank->mine.count && slots < 16384)
        slots *= 2;
    rank->inbox = wf_resize(&rank->memory, NULL, slots * sizeof(struct wf_event *));
    rank->inbox_mask = slots - 1;
    rank->channels = wf_resize(&rank->memory, NULL, (size_t)rank->ranks * sizeof(struct wf_channel *));
}

/* The network is empty, so whatever was sent has been received, acknowledged or not. */
void wf_channel_reset(struct wf_rank *rank)
{
    for (int peer = 0; rank->channels && peer < rank->ranks; peer++) {
        struct wf_channel *channel = rank->channels[peer];
        if (!channel)
            continue;
        channel->unacknowledged.count = 0;
        channel->acknowledged = channel->received = channel->covered = 0;
        channel->may_acknowledge = channel->acknowledgement_sent = 0;
    }
}

static struct wf_channel *busy_channel(struct wf_rank *rank, int peer)
{
    struct wf_channel *channel = rank->channels[peer];
    if (!channel) {
        channel = wf_take(&rank->memory, sizeof *channel);
        *channel = (struct wf_channel){.peer = peer, .least = nothing};
        rank->channels[peer] = channel;
    }
    if (!channel->busy)
        WF_PUSH(&rank->memory, rank->busy_channels, channel);
    channel->busy = true;
    return channel;
}

static void send_packet(struct wf_rank *rank, struct wf_channel *channel)
{
    if (!channel->open.count)
        wf_bytes_extend(&rank->memory, &channel->open, sizeof(struct packet_header));
    struct packet_header *header = (struct packet_header *)channel->open.items;
    *header = (struct packet_header){channel->may_acknowledge, 0, channel->messages > 0};
    if (header->counted)
        header->colour = rank->gvt_protocol->sent(rank, channel);
    rank->transport->send(rank->transport, rank->leg.lane, channel->peer, header, channel->open.count,
                          channel->least.stamp);
    rank->leg.sent++;
    rank->counters.packets_sent++;
    channel->acknowledgement_sent = channel->may_acknowledge;
    channel->open.count = channel->messages = channel->age = 0;
    channel->least = nothing;
    channel->urgent = false;
    if (channel->open.capacity > 64 * (size_t)FULL_PACKET)
        channel->open = (struct wf_bytes){wf_resize(&rank->memory, channel->open.items, 0), 0, 0};
}

static void append(struct wf_rank *rank, struct wf_channel *channel, const struct wf_message *message,
                   const void *data)
{
    size_t header = channel->open.count ? 0 : sizeof(struct packet_header);
    char *at =
        wf_bytes_extend(&rank->memory, &channel->open, header + sizeof *message + padded(message->size));
    *(struct wf_message *)(at + header) = *message;
    if (message->size && data)
        memcpy(at + header + sizeof *message, data, message->size);
    if (message->kind <= WF_MESSAGE_CUT) {
        struct wf_stamp stamp = {message->time, message->step};
        if (wf_before(stamp, channel->least.stamp))
            channel->least = (struct wf_least){stamp, message->receiver};
        channel->messages++;
    }
    bool fixed = rank->options->aggregation == WF_FIXED;
    if (fixed ? channel->messages >= rank->options->aggregate : channel->open.count >= FULL_PACKET)
        send_packet(rank, channel);
}

static struct wf_message message_for(const struct wf_event *event, enum wf_message_kind kind)
{
    return (struct wf_message){kind,
                               kind == WF_MESSAGE_EVENT ? event->size : 0,
                               event->sequence,
                               event->time,
                               event->step,
                               event->sender,
                               event->receiver,
                               event->serial,
                               1};
}

void wf_channel_send_event(struct wf_rank *rank, struct wf_event *event)
{
    event->serial = rank->serial++;
    struct wf_message message = message_for(event, WF_MESSAGE_EVENT);
    rank->counters.remote_events++;
    append(rank, busy_channel(rank, rank->owners[event->receiver]), &message, event->data);
}

/* An anti-message shares the events' channel: overtaken, it would cancel events sent after it. */
static void append_anti(struct wf_rank *rank, struct wf_channel *channel, const struct wf_message *message)
{
    rank->counters.anti_messages++;
    channel->urgent |= rank->options->aggregation == WF_ADAPTIVE;
    append(rank, channel, message, NULL);
}

void wf_channel_send_anti(struct wf_rank *rank, const struct wf_event *event)
{
    struct wf_message message = message_for(event, WF_MESSAGE_ANTI);
    append_anti(rank, busy_channel(rank, rank->owners[event->receiver]), &message);
}

/* The cut is by sequence number. By receive time it would also hit earlier sends with longer delays. */
void wf_channel_add_to_cut(struct wf_rank *rank, const struct wf_event *event)
{
    struct wf_channel *channel = busy_channel(rank, rank->owners[event->receiver]);
    struct wf_message *cut = &channel->cut;
    if (!cut->count) {
        *cut = message_for(event, WF_MESSAGE_CUT);
        WF_PUSH(&rank->memory, rank->cut_channels, channel);
        return;
    }
    cut->count++;
    if (event->sequence < cut->sequence)
        cut->sequence = event->sequence;
    if (wf_before(wf_event_stamp(event), (struct wf_stamp){cut->time, cut->step})) {
        cut->time = event->time;
        cut->step = event->step;
        cut->receiver = event->receiver;
    }
}

void wf_channel_send_cuts(struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->cut_channels.count; i++) {
        struct wf_channel *channel = rank->cut_channels.items[i];
        append_anti(rank, channel, &channel->cut);
        channel->cut.count = 0;
    }
    rank->cut_channels.count = 0;
}

void wf_channel_send_control(struct wf_rank *rank, int to, enum wf_message_kind kind, const void *data,
                             size_t size)
{
    struct wf_channel *channel = busy_channel(rank, to);
    channel->urgent |= kind != WF_MESSAGE_OUTPUT;
    append(rank, channel, &(struct wf_message){.kind = kind, .size = (uint32_t)size}, data);
}

/* The budget does not cover this: a rollback frees history, but adds to the packets. Left alone the pile
 * feeds itself, as GVT and every anti-message wait behind it. */
bool wf_channel_congested(struct wf_rank *rank)
{
    struct wf_transport *transport = rank->transport;
    return transport && transport->backlog && transport->backlog(transport) > MOST_BACKLOG;
}

/* The adaptive policy holds a packet only while its earliest event is still some steps away. */
static bool is_due(const struct wf_rank *rank, const struct wf_channel *channel)
{
    if (channel->urgent)
        return true;
    if (rank->options->aggregation == WF_FIXED)
        return channel->age >= OLDEST_FIXED;
    return channel->age >= OLDEST_ADAPTIVE || channel->least.stamp.time <= rank->local_time + 4 * rank->pace;
}

bool wf_channel_flush(struct wf_rank *rank, bool all)
{
    uint64_t sent = rank->leg.sent;
    size_t still_busy = 0;
    for (size_t i = 0; i < rank->busy_channels.count; i++) {
        struct wf_channel *channel = rank->busy_channels.items[i];
        bool owes =
            channel->may_acknowledge > channel->acknowledgement_sent && rank->leg.phase != WF_DRAINING;
        if (channel->open.count || owes) {
            channel->age++;
            if (all || is_due(rank, channel))
                send_packet(rank, channel);
        }
        channel->busy = channel->open.count || channel->unacknowledged.count ||
                        channel->received > channel->acknowledgement_sent;
        rank->busy_channels.items[still_busy] = channel;
        still_busy += channel->busy;
    }
    rank->busy_channels.count = still_busy;
    return rank->leg.sent != sent;
}

static void receive_event(struct wf_rank *rank, const struct wf_message *message)
{
    struct wf_event *event = wf_take(&rank->memory, sizeof *event + message->size);
    struct wf_event **slot = &rank->inbox[message->sender & rank->inbox_mask];
    *event = (struct wf_event){.time = message->time,
                               .step = message->step,
                               .sender = message->sender,
                               .sequence = message->sequence,
                               .receiver = message->receiver,
                               .size = message->size,
                               .sibling = *slot,
                               .serial = message->serial,
                               .in_inbox = true};
    if (message->size)
        memcpy(event->data, message + 1, message->size);
    (*slot ? *slot : event)->inbox_link = &event->sibling; /* spares a branch */
    event->inbox_link = slot;
    *slot = event;
    wf_schedule_push(rank, event);
}

static void receive_anti(struct wf_rank *rank, const struct wf_message *message)
{
    uint64_t wanted = message->count;
    for (struct wf_event *event = rank->inbox[message->sender & rank->inbox_mask], *next; event && wanted;
         event = next) {
        next = event->sibling;
        bool named = message->kind == WF_MESSAGE_CUT
                         ? event->sequence >= message->sequence
                         : event->sequence == message->sequence && event->serial == message->serial;
        if (event->sender != message->sender || !named)
            continue;
        wf_event_leave_inbox(event);
        wf_cancel_event(rank, event);
        wanted--;
    }
    if (wanted)
        wf_fault(rank, WEFT_ERROR_INTERNAL, "internal error: an anti-message from object %u found no event",
                 message->sender);
}

static void receive_message(struct wf_rank *rank, int from, const struct wf_message *message)
{
    const void *body = message + 1;
    if (message->kind >= WF_MESSAGE_ROLL_CALL) {
        wf_stall_receive(rank, from, message->kind);
    } else if (message->kind >= WF_MESSAGE_REPORT) {
        /* The cascade first: a verdict reads and refills the input queue. */
        if (rank->doomed)
            wf_rollback_doomed(rank);
        if (rank->leg.phase != WF_DRAINING)
            rank->gvt_protocol->control(rank, from, message->kind, body);
    } else if (rank->status) {
        return;
    } else if (message->kind == WF_MESSAGE_OUTPUT) {
        wf_output_receive(rank, body);
    } else if (message->kind == WF_MESSAGE_MARK) {
        wf_output_mark(rank, from, *(const struct wf_stamp *)body);
    } else if (wf_before((struct wf_stamp){message->time, message->step}, rank->bound)) {
        wf_fault(rank, WEFT_ERROR_INTERNAL,
                 "internal error: a message for time %.17g arrived after GVT passed it", message->time);
    } else if (message->kind == WF_MESSAGE_EVENT) {
        receive_event(rank, message);
    } else {
        receive_anti(rank, message);
    }
}

static void receive_packet(struct wf_rank *rank, const struct wf_packet *packet)
{
    const struct packet_header *header = (const struct packet_header *)packet->data;
    rank->leg.received++;
    struct wf_channel *channel = busy_channel(rank, packet->from);
    size_t acknowledged = header->acknowledged - channel->acknowledged;
    if (acknowledged) {
        channel->acknowledged = header->acknowledged;
        channel->unacknowledged.count -= acknowledged;
        // NOLINTNEXTLINE(clang-analyzer-core.*): only packets that were sent are acknowledged
        memmove(channel->unacknowledged.items, channel->unacknowledged.items + acknowledged,
                channel->unacknowledged.count * sizeof(struct wf_least));
    }
    if (header->counted)
        rank->gvt_protocol->received(rank, channel, header->colour);
    for (size_t at = sizeof *header; at < packet->size;) {
        const struct wf_message *message = (const struct wf_message *)(packet->data + at);
        at += sizeof *message + padded(message->size);
        receive_message(rank, packet->from, message);
    }
}

bool wf_channel_poll(struct wf_rank *rank)
{
    struct wf_packet packet;
    size_t packets = 0;
    rank->counters.polls++;
    for (; packets < MOST_PACKETS_A_POLL &&
           rank->transport->receive(rank->transport, rank->leg.lane, WF_ANY_RANK, &packet);
         packets++)
        receive_packet(rank, &packet);
    if (rank->doomed)
        wf_rollback_doomed(rank);
    return packets;
}
