#include "cancel/lazy.h"

#include <string.h>

/* An entry of the lazy queue, which is keyed by `cause`. */
struct wf_lazy_sends {
    struct wf_event *cause;
    struct wf_output_queue sends;
    struct wf_later_sends later;
};

/* Dynamic cancellation is lazy while hits outweigh misses, and tries it again now and then. */
enum { SCORE_LIMIT = 16, PROBE_EVERY = 8 };

bool wf_lazy_is_chosen(const struct wf_canceller *canceller, const weft_object *object)
{
    const struct wf_options *options = canceller->node->options;
    if (options->cancel == WF_CANCEL_AUTO) /* Filter acts only on aggressive rollbacks */
        return object->group->type.resends && !options->filter;
    if (options->cancel != WF_DYNAMIC)
        return options->cancel == WF_LAZY;
    const struct wf_tuning *tuning = wf_tuning_of(object);
    return tuning->lazy_score >= 0 || tuning->rollbacks % PROBE_EVERY == 0;
}

static void enter(struct wf_canceller *canceller, weft_object *object, struct wf_lazy_sends entry)
{
    struct wf_lazy_sends *held = wf_take(&canceller->node->memory, sizeof *held);
    *held = entry;
    wf_map_set(&canceller->lazy_queue, &canceller->node->memory, wf_key_of(entry.cause), held);
    wf_tuning_of(object)->lazy_entries++;
    object->has_lazy_sends = true;
    entry.cause->has_lazy_sends = true;
}

void wf_lazy_hold_later(struct wf_canceller *canceller, weft_object *object, struct wf_event *cause,
                        struct wf_later_sends later)
{
    enter(canceller, object, (struct wf_lazy_sends){cause, .later = later});
}

void wf_lazy_hold(struct wf_canceller *canceller, weft_object *object, struct wf_record *record)
{
    if (!record->output.local && !record->output.remote)
        return;
    struct wf_event *cause = record->input;
    while (cause && cause->dead)
        cause = cause->next;
    if (!cause)
        return;
    enter(canceller, object, (struct wf_lazy_sends){cause, record->output});
    record->output = (struct wf_output_queue){0};
}

static struct wf_lazy_sends take(struct wf_canceller *canceller, weft_object *object, struct wf_event *cause)
{
    struct wf_lazy_sends *held =
        wf_map_set(&canceller->lazy_queue, &canceller->node->memory, wf_key_of(cause), NULL);
    struct wf_lazy_sends entry = *held;
    object->has_lazy_sends = --wf_tuning_of(object)->lazy_entries;
    cause->has_lazy_sends = false;
    wf_give(&canceller->node->memory, held, sizeof *held);
    return entry;
}

void wf_lazy_cancel(struct wf_canceller *canceller, weft_object *object, struct wf_event *cause)
{
    struct wf_lazy_sends held = take(canceller, object, cause);
    wf_cancel_sends(canceller, &held.sends, false);
    wf_lazy_cancel_later(canceller, held.later);
}

/* Removing an entry may shift another into its slot, or round the end of the table. */
void wf_lazy_cancel_all(struct wf_canceller *canceller)
{
    const struct wf_map *queue = &canceller->lazy_queue;
    for (size_t at = 0; queue->count; at = (at + 1) % queue->capacity)
        for (const struct wf_lazy_sends *held; (held = queue->slots[at].value);)
            wf_lazy_cancel(canceller, canceller->input->objects[held->cause->receiver], held->cause);
}

/* The sequence number is part of an event's place in the order, so it has to match too. */
bool wf_lazy_same_event(const struct wf_event *a, const struct wf_event *b)
{
    return a->sequence == b->sequence && a->receiver == b->receiver && a->size == b->size &&
           wf_same(wf_event_stamp(a), wf_event_stamp(b)) && a->is_timer == b->is_timer &&
           (!a->is_timer || a->key == b->key) && !memcmp(a->data, b->data, a->size);
}

static struct wf_event *reversed(struct wf_event *events)
{
    struct wf_event *result = NULL;
    for (struct wf_event *next; events; events = next) {
        next = events->sibling;
        events->sibling = result;
        result = events;
    }
    return result;
}

/* Takes each held event that was sent again off the call's sends and onto `hits`. Returns the others. */
static struct wf_event *match(struct wf_call *call, weft_object *object, struct wf_event *held,
                              struct wf_event **hits)
{
    struct wf_node *node = call->node;
    struct wf_tuning *tuning = wf_tuning_of(object);
    struct wf_event **sent = &call->sent, *misses = NULL;
    for (struct wf_event *event = reversed(held), *next; event; event = next) {
        next = event->sibling;
        while (*sent && (*sent)->sequence < event->sequence)
            sent = &(*sent)->next;
        bool hit = *sent && wf_lazy_same_event(*sent, event);
        if (hit) {
            struct wf_event *twin = *sent;
            *sent = twin->next;
            if (twin->is_timer)
                call->timer_requests.items[twin->serial].timer = event;
            wf_event_free(&node->memory, twin);
        }
        struct wf_event **list = hit ? hits : &misses;
        event->sibling = *list;
        *list = event;
        ++*(hit ? &node->counters.lazy_hits : &node->counters.lazy_misses);
        if (hit ? tuning->lazy_score < SCORE_LIMIT : tuning->lazy_score > -SCORE_LIMIT)
            tuning->lazy_score = (int8_t)(tuning->lazy_score + (hit ? 1 : -1));
    }
    return misses;
}

/* Moves the sends that the call was to make, by their sequence numbers, from `later` to the others. */
static void bring_due(struct wf_lazy_sends *held, const weft_object *object)
{
    for (struct wf_event *event; (event = held->later.first) && event->sequence < object->core.sequence;) {
        held->later.first = event->sibling;
        event->sibling = held->sends.remote;
        held->sends.remote = event;
    }
}

struct wf_later_sends wf_lazy_resolve(struct wf_canceller *canceller, struct wf_call *call,
                                      weft_object *object, struct wf_event *events,
                                      struct wf_output_queue *kept)
{
    struct wf_later_sends later = {0};
    struct wf_output_queue final = {0}, *hits = kept ? kept : &final;
    for (struct wf_event *cause = events; cause; cause = cause->next) {
        if (!cause->has_lazy_sends)
            continue;
        struct wf_lazy_sends held = take(canceller, object, cause);
        bring_due(&held, object);
        held.sends.local = match(call, object, held.sends.local, &hits->local);
        held.sends.remote = match(call, object, held.sends.remote, &hits->remote);
        wf_cancel_sends(canceller, &held.sends, false);
        if (later.first)
            wf_lazy_cancel_later(canceller, held.later);
        else
            later = held.later;
    }
    for (struct wf_event *copy = final.remote, *next; copy; copy = next) {
        next = copy->sibling;
        wf_channels_settle(canceller->channels, copy);
    }
    return later;
}
