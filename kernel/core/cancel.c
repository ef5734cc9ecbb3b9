/* Cancelling what an undone call sent: at once, or lazily, when it is not sent again. */
#include <string.h>

#include "transport/channel.h"

/* Dynamic cancellation is lazy while hits outweigh misses, and tries it again now and then. */
enum { SCORE_LIMIT = 16, PROBE_EVERY = 8 };

/* `event` is on no output queue or inbox any more, so its `sibling` is free for the doomed list. */
void wf_cancel_event(struct wf_rank *rank, struct wf_event *event)
{
    event->dead = true;
    rank->input.cancelled++;
    rank->counters.events_cancelled++;
    if (event->processed || event->holds) {
        event->sibling = rank->doomed;
        rank->doomed = event;
    }
}

void wf_cancel_sends(struct wf_rank *rank, struct wf_sends *sends, bool by_cut)
{
    for (struct wf_event *event = sends->local, *next; event; event = next) {
        next = event->sibling;
        wf_cancel_event(rank, event);
    }
    for (struct wf_event *event = sends->remote, *next; event; event = next) {
        next = event->sibling;
        if (by_cut)
            wf_channel_add_to_cut(rank, event);
        else
            wf_channel_send_anti(rank, event);
        wf_event_free(&rank->memory, event);
    }
    *sends = (struct wf_sends){0};
}

bool wf_cancel_is_lazy(const struct wf_rank *rank, const weft_object *object)
{
    if (rank->options->cancel != WF_DYNAMIC)
        return rank->options->cancel == WF_LAZY;
    return object->lazy_score >= 0 || rank->tuning[object->local].rollbacks % PROBE_EVERY == 0;
}

void wf_cancel_later(struct wf_rank *rank, weft_object *object, struct wf_record *record)
{
    if (!record->sends.local && !record->sends.remote)
        return;
    /* A dead cause will not run again. If a whole bag is dead, its sends are cancelled now. */
    struct wf_event *cause = record->events;
    while (cause && cause->dead)
        cause = cause->next;
    if (!cause)
        return;
    struct wf_held *held = wf_take(&rank->memory, sizeof *held);
    *held = (struct wf_held){object->held, cause, record->sends};
    object->held = held;
    cause->holds = true;
    record->sends = (struct wf_sends){0};
}

struct wf_sends wf_held_take(struct wf_rank *rank, weft_object *object, struct wf_event *cause)
{
    struct wf_held **link = &object->held;
    while ((*link)->cause != cause)
        link = &(*link)->next;
    struct wf_held *held = *link;
    struct wf_sends sends = held->sends;
    *link = held->next;
    cause->holds = false;
    wf_give(&rank->memory, held, sizeof *held);
    return sends;
}

/* The sequence number is part of an event's place in the order, so it has to match too. */
static bool same_event(const struct wf_event *a, const struct wf_event *b)
{
    return a->sequence == b->sequence && a->receiver == b->receiver && a->size == b->size &&
           wf_same(wf_event_stamp(a), wf_event_stamp(b)) && !memcmp(a->data, b->data, a->size);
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
static struct wf_event *match(struct wf_rank *rank, weft_object *object, struct wf_event *held,
                              struct wf_event **hits)
{
    struct wf_event **sent = &rank->call.sent, *misses = NULL;
    for (struct wf_event *event = reversed(held), *next; event; event = next) {
        next = event->sibling;
        while (*sent && (*sent)->sequence < event->sequence)
            sent = &(*sent)->next;
        bool hit = *sent && same_event(*sent, event);
        if (hit) {
            struct wf_event *twin = *sent;
            *sent = twin->next;
            wf_event_free(&rank->memory, twin);
        }
        struct wf_event **list = hit ? hits : &misses;
        event->sibling = *list;
        *list = event;
        ++*(hit ? &rank->counters.lazy_hits : &rank->counters.lazy_misses);
        if (hit ? object->lazy_score < SCORE_LIMIT : object->lazy_score > -SCORE_LIMIT)
            object->lazy_score = (int8_t)(object->lazy_score + (hit ? 1 : -1));
    }
    return misses;
}

/* Settles what was held for `events`, which have just run again. Hits go on `kept`, if there is one. */
void wf_held_resolve(struct wf_rank *rank, weft_object *object, struct wf_event *events,
                     struct wf_sends *kept)
{
    struct wf_sends final = {0}, *hits = kept ? kept : &final;
    for (struct wf_event *cause = events; cause; cause = cause->next) {
        if (!cause->holds)
            continue;
        struct wf_sends held = wf_held_take(rank, object, cause);
        held.local = match(rank, object, held.local, &hits->local);
        held.remote = match(rank, object, held.remote, &hits->remote);
        wf_cancel_sends(rank, &held, false);
    }
    for (struct wf_event *copy = final.remote, *next; copy; copy = next) {
        next = copy->sibling;
        wf_event_free(&rank->memory, copy);
    }
}
