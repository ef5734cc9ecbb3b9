#include "cancel/cancel.h"

#include <string.h>

enum { FEWEST_SLOTS = 256, MOST_FIRST_SLOTS = 16384, BLOCK_BITS = 4, LONG_CHAIN = 8 << BLOCK_BITS };

void wf_canceller_init(struct wf_canceller *canceller, struct wf_input_queue *input,
                       struct wf_channels *channels, const uint16_t *owners, size_t objects)
{
    struct wf_node *node = channels->node;
    *canceller = (struct wf_canceller){.node = node, .input = input, .channels = channels, .owners = owners};
    if (!channels->transport)
        return;
    size_t slots = FEWEST_SLOTS;
    while (slots < objects && slots < MOST_FIRST_SLOTS)
        slots *= 2;
    canceller->index = wf_resize(&node->memory, NULL, slots * sizeof(struct wf_event *));
    canceller->index_mask = slots - 1;
    canceller->range_of = wf_resize(&node->memory, NULL, (size_t)node->ranks * sizeof(uint32_t));
}

/* `event` is on no output queue or index any more, so its `sibling` is free. */
static void annihilate(struct wf_canceller *canceller, struct wf_event *event)
{
    event->dead = true;
    canceller->input->cancelled++;
    canceller->input->cancelled_bytes += event->size;
    canceller->node->counters.events_cancelled++;
    if (event->processed || event->has_lazy_sends) {
        event->sibling = canceller->annihilated;
        canceller->annihilated = event;
    }
}

/* A range is of sequence numbers. By receive time it would also hit earlier sends with longer delays. */
static void add_to_range(struct wf_canceller *canceller, int to, const struct wf_event *event)
{
    if (!canceller->range_of[to]) {
        WF_PUSH(&canceller->node->memory, canceller->ranges,
                ((struct wf_range_anti){to, wf_message_for(event, WF_MESSAGE_RANGE_ANTI)}));
        canceller->range_of[to] = (uint32_t)canceller->ranges.count;
        return;
    }
    struct wf_message *range = &canceller->ranges.items[canceller->range_of[to] - 1].message;
    range->count++;
    uint64_t last = range->sequence + range->span;
    if (event->sequence < range->sequence)
        range->sequence = event->sequence;
    range->span = (uint32_t)((event->sequence > last ? event->sequence : last) - range->sequence);
    if (wf_before(wf_event_stamp(event), wf_message_stamp(range))) {
        range->time = event->time;
        range->step = event->step;
        range->receiver = event->receiver;
    }
}

void wf_cancel_sends(struct wf_canceller *canceller, struct wf_output_queue *sends, bool as_ranges)
{
    for (struct wf_event *event = sends->local, *next; event; event = next) {
        next = event->sibling;
        annihilate(canceller, event);
    }
    for (struct wf_event *event = sends->remote, *next; event; event = next) {
        next = event->sibling;
        int to = canceller->owners[event->receiver];
        if (as_ranges) {
            add_to_range(canceller, to, event);
        } else {
            struct wf_message anti = wf_message_for(event, WF_MESSAGE_ANTI);
            wf_channels_send_anti(canceller->channels, to, &anti);
        }
        wf_channels_settle(canceller->channels, event);
    }
    *sends = (struct wf_output_queue){0};
}

void wf_cancel_send_ranges(struct wf_canceller *canceller)
{
    for (size_t i = 0; i < canceller->ranges.count; i++) {
        const struct wf_range_anti *range = &canceller->ranges.items[i];
        wf_channels_send_anti(canceller->channels, range->to, &range->message);
        canceller->range_of[range->to] = 0;
    }
    canceller->ranges.count = 0;
}

static struct wf_event **slot_of(const struct wf_canceller *canceller, weft_id sender, uint64_t block)
{
    return &canceller->index[(sender + block * 0x9e3779b1) & canceller->index_mask];
}

static void enter_in_index(struct wf_canceller *canceller, struct wf_event *event)
{
    struct wf_event **slot = slot_of(canceller, event->sender, event->sequence >> BLOCK_BITS);
    event->sibling = *slot;
    (*slot ? *slot : event)->index_link = &event->sibling; /* spares a branch */
    event->index_link = slot;
    *slot = event;
}

/* Events leave the index uncounted, so it grows only when a search has found a chain to be long. */
static void grow_index_if_crowded(struct wf_canceller *canceller)
{
    struct wf_event **old = canceller->index;
    size_t old_slots = canceller->index_mask + 1, slots = old_slots, events = 0;
    canceller->searched = 0;
    for (size_t i = 0; i < old_slots; i++)
        for (const struct wf_event *event = old[i]; event; event = event->sibling)
            events++;
    while (slots < events / 2)
        slots *= 2;
    if (slots == old_slots)
        return;
    canceller->index = wf_resize(&canceller->node->memory, NULL, slots * sizeof(struct wf_event *));
    canceller->index_mask = slots - 1;
    for (size_t i = 0; i < old_slots; i++) {
        for (struct wf_event *event = old[i], *next; event; event = next) {
            next = event->sibling;
            enter_in_index(canceller, event);
        }
    }
    wf_resize(&canceller->node->memory, old, 0);
}

void wf_cancel_receive_event(struct wf_canceller *canceller, const struct wf_message *message)
{
    struct wf_node *node = canceller->node;
    size_t size = sizeof(struct wf_event) + message->size;
    struct wf_event *event = wf_try(&node->memory, size);
    if (!event && !(event = wf_try_harder(&node->memory, size))) {
        wf_fault(
            node, WEFT_ERROR_MEMORY,
            "out of memory: rank %d could not get %zu bytes for an event from another rank, for time %.15g",
            node->rank, size, message->time);
        return;
    }
    *event = (struct wf_event){.time = message->time,
                               .step = message->step,
                               .sender = message->sender,
                               .sequence = message->sequence,
                               .receiver = message->receiver,
                               .size = message->size,
                               .serial = message->serial,
                               .indexed = !message->is_final};
    if (message->size)
        memcpy(event->data, message + 1, message->size);
    if (!message->is_final)
        enter_in_index(canceller, event);
    wf_input_push(canceller->input, event);
}

/* Annihilates up to `wanted` events in one block that the anti-message names. Returns how many are left. */
static uint32_t annihilate_in(struct wf_canceller *canceller, const struct wf_message *anti, uint64_t block,
                              uint32_t wanted)
{
    size_t searched = 0;
    for (struct wf_event *event = *slot_of(canceller, anti->sender, block), *next; event && wanted;
         event = next) {
        next = event->sibling;
        searched++;
        if (event->sender != anti->sender || event->sequence - anti->sequence > anti->span ||
            (anti->kind == WF_MESSAGE_ANTI && event->serial != anti->serial))
            continue;
        wf_event_leave_index(event);
        annihilate(canceller, event);
        wanted--;
    }
    canceller->searched += searched > LONG_CHAIN ? searched : 0;
    if (canceller->searched > canceller->index_mask)
        grow_index_if_crowded(canceller);
    return wanted;
}

void wf_cancel_receive_anti(struct wf_canceller *canceller, const struct wf_message *anti)
{
    uint32_t wanted = anti->count;
    uint64_t last = (anti->sequence + anti->span) >> BLOCK_BITS;
    for (uint64_t block = anti->sequence >> BLOCK_BITS; block <= last && wanted; block++)
        wanted = annihilate_in(canceller, anti, block, wanted);
    if (wanted)
        wf_fault(canceller->node, WEFT_ERROR_INTERNAL,
                 "internal error: an anti-message from object %u found no event", anti->sender);
}
