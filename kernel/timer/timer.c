#include "timer/timer.h"

#include "cancel/lazy.h"

struct wf_timer_change {
    struct wf_timer_change *earlier;
    uint64_t key;
    struct wf_event *was;
    bool withdrew; /* else `was` fired, is overdue, or is none */
};

struct wf_event *wf_timers_enter(struct wf_timers *timers, weft_object *object, uint64_t key,
                                 struct wf_event *event)
{
    if (key)
        return wf_map_set(&timers->pending, &timers->canceller->node->memory,
                          (struct wf_key){object->id, key}, event);
    struct wf_event *was = object->timer;
    object->timer = event;
    return was;
}

static void note_change(struct wf_timers *timers, struct wf_record *record, struct wf_timer_change change)
{
    if (!record)
        return;
    change.earlier = record->timer_changes;
    record->timer_changes = wf_take(&timers->canceller->node->memory, sizeof change);
    *record->timer_changes = change;
}

static void withdraw(struct wf_timers *timers, weft_object *object, struct wf_event *timer, bool for_good)
{
    timer->dead = true;
    timer->withdrawn = !for_good;
    timers->canceller->input->cancelled += for_good;
    if (timer->has_lazy_sends)
        wf_lazy_cancel(timers->canceller, object, timer);
}

/* One on the lazy queue may run out of turn, and is not in the table. */
static bool is_pending(const struct wf_timers *timers, const weft_object *object,
                       const struct wf_event *timer)
{
    return timer == (timer->key ? wf_map_get(&timers->pending, (struct wf_key){object->id, timer->key})
                                : object->timer);
}

/* Whether a pending timer should have fired before `input` ran, having been set aside meanwhile. It must then
 * stay, to be the straggler that undoes this call. */
static bool is_overdue(const weft_object *object, const struct wf_event *timer, const struct wf_event *input)
{
    if (!input || !wf_same(wf_event_stamp(timer), wf_event_stamp(input)))
        return input && wf_before(wf_event_stamp(timer), wf_event_stamp(input));
    return object->group->type.on_bag || wf_event_breaks_tie(timer, input);
}

void wf_timers_update(struct wf_timers *timers, weft_object *object, const struct wf_call *call,
                      struct wf_event *events)
{
    for (struct wf_event *event = events; event; event = event->next) {
        if (!event->is_timer || !is_pending(timers, object, event))
            continue;
        wf_timers_enter(timers, object, event->key, NULL);
        note_change(timers, call->record, (struct wf_timer_change){.key = event->key, .was = event});
    }
    for (size_t i = 0; i < call->timer_requests.count; i++) {
        struct wf_timer_request request = call->timer_requests.items[i];
        struct wf_event *was = wf_timers_enter(timers, object, request.key, request.timer);
        bool withdraws = was && !is_overdue(object, was, events);
        if (withdraws)
            withdraw(timers, object, was, !call->record);
        if (was || request.timer)
            note_change(timers, call->record, (struct wf_timer_change){NULL, request.key, was, withdraws});
    }
}

void wf_timers_undo(struct wf_timers *timers, weft_object *object, struct wf_record *record)
{
    for (struct wf_timer_change *change = record->timer_changes, *earlier; change; change = earlier) {
        struct wf_event *was = change->was;
        earlier = change->earlier;
        wf_timers_enter(timers, object, change->key, was);
        if (change->withdrew) {
            if (was->unqueued)
                wf_input_push(timers->canceller->input, was);
            was->dead = was->withdrawn = was->unqueued = false;
        }
        wf_give(&timers->canceller->node->memory, change, sizeof *change);
    }
    record->timer_changes = NULL;
}

void wf_timers_commit(struct wf_timers *timers, struct wf_record *record)
{
    struct wf_memory *memory = &timers->canceller->node->memory;
    for (struct wf_timer_change *change = record->timer_changes, *earlier; change; change = earlier) {
        earlier = change->earlier;
        if (change->withdrew && change->was->unqueued) {
            wf_event_free(memory, change->was);
        } else if (change->withdrew) {
            change->was->withdrawn = false;
            timers->canceller->input->cancelled++;
        }
        wf_give(memory, change, sizeof *change);
    }
    record->timer_changes = NULL;
}
