/* The rank's input queue, served least stamp first.
 *
 * Events with one stamp cannot affect each other across objects, so a tie is not sorted as a whole: its
 * events are dealt to their receivers' `due` lists, and only each list is put in order.
 * Pushing never frees an event, which lets a rollback keep pointers to cancelled ones. */
#ifndef WF_SCHEDULE_H
#define WF_SCHEDULE_H

#include "core/rank.h"

struct wf_stamp wf_schedule_front_slow(struct wf_rank *rank);
struct wf_event *wf_schedule_take_tie(struct wf_rank *rank, struct wf_stamp stamp);

/* The least stamp of any event queued or parked, and who has it. */
struct wf_stamp wf_schedule_floor(struct wf_rank *rank, weft_id *holder);

void wf_schedule_park(struct wf_rank *rank, struct wf_event *events);
void wf_schedule_unpark(struct wf_rank *rank);

/* Returns everything to the calendar, so that the front is a live event. */
void wf_schedule_tidy(struct wf_rank *rank);

/* Frees the dead events, and leaves the live ones in the calendar's `far` list. */
void wf_schedule_sweep(struct wf_rank *rank);

static inline void wf_schedule_push(struct wf_rank *rank, struct wf_event *event)
{
    struct wf_input *input = &rank->input;
    if (event->step && (!input->soon.count || wf_same(input->soon_stamp, wf_event_stamp(event)))) {
        input->soon_stamp = wf_event_stamp(event);
        WF_PUSH(&rank->memory, input->soon, event);
    } else {
        wf_calendar_push(&input->calendar, event);
    }
}

static inline void wf_schedule_push_all(struct wf_rank *rank, struct wf_event *events)
{
    for (struct wf_event *next; events; events = next) {
        next = events->next;
        wf_schedule_push(rank, events);
    }
}

/* The least stamp of any event not parked, or WF_NEVER. */
static inline struct wf_stamp wf_schedule_front(struct wf_rank *rank)
{
    struct wf_input *input = &rank->input;
    const struct wf_event *top = wf_calendar_top(&input->calendar);
    if (top && !input->soon.count && !input->ready.count && !top->dead)
        return wf_event_stamp(top);
    return wf_schedule_front_slow(rank);
}

/* An event leads to its entry in the table of objects, and that to the object: each is fetched in turn.
 * Left as a call, the compiler would drop it for having no effect. */
static inline __attribute__((always_inline)) void wf_schedule_prefetch(const struct wf_rank *rank)
{
    const struct wf_calendar *calendar = &rank->input.calendar;
    const struct wf_event *far = wf_calendar_ahead(calendar, 8), *near = wf_calendar_ahead(calendar, 1);
    if (far) {
        __builtin_prefetch(far, 1);
        __builtin_prefetch(&rank->objects[wf_calendar_ahead(calendar, 4)->receiver]);
    }
    if (near) {
        __builtin_prefetch((const char *)near + (near->size ? sizeof *near : 0));
        __builtin_prefetch(rank->objects[near->receiver], 1);
        __builtin_prefetch(rank->objects[near->receiver]->state, 1);
    }
}

/* Removes one object's next event, or its bag, at the stamp that wf_schedule_front() just gave. NULL if
 * all of them turned out to be dead. */
static inline struct wf_event *wf_schedule_take(struct wf_rank *rank, struct wf_stamp stamp)
{
    struct wf_input *input = &rank->input;
    if (!input->soon.count && !input->ready.count) {
        struct wf_event *event = wf_calendar_pop(&input->calendar);
        event->next = NULL;
        wf_schedule_prefetch(rank);
        if (!wf_calendar_has(&input->calendar, stamp))
            return event;
        input->soon_stamp = stamp;
        WF_PUSH(&rank->memory, input->soon, event);
    }
    return wf_schedule_take_tie(rank, stamp);
}

#endif
