/* The LTSF scheduler: the unprocessed events of all a rank's objects, served lowest time stamp first.
 *
 * Events with one stamp cannot affect each other across objects, so a tie is not sorted as a whole: its
 * events are dealt to their receivers' `due` lists, and only each list is put in order. When an earlier tie
 * comes, the one being served is shelved as it is, so a large tie is dealt once however often that happens.
 * Nor is a list sorted twice: what comes for an object that is part-way through one goes into a heap.
 *
 * Pushing never frees an event, which lets a rollback keep pointers to cancelled ones. */
#ifndef WF_INPUT_QUEUE_H
#define WF_INPUT_QUEUE_H

#include "object/object.h"
#include "queue/calendar.h"

/* An object with events in a tie, and the `due` list of a shelved tie that they hide. */
struct wf_ready {
    weft_object *object;
    struct wf_event *shelved;
};

/* Its objects are those of `ready` from `served` up to the next tie's `first`, or to the end. */
struct wf_tie {
    struct wf_stamp stamp;
    size_t first, served;
    /* For the object being served, once it has taken one of several: where its `due` list is in order from,
     * and a heap of its other events. The list is never empty while the heap is not. */
    struct wf_event *ordered;
    WF_ARRAY(struct wf_event *) latecomers;
};

/* Why events are set aside until they are safe. */
enum wf_deferral {
    WF_UNTIL_SAFE,  /* their object never speculates */
    WF_UNTIL_RETRY, /* running them now looks futile, which may change */
    WF_DEFERRALS
};

struct wf_input_queue {
    struct wf_calendar calendar;
    WF_ARRAY(struct wf_event *) soon; /* zero-delay events, all at soon_stamp */
    struct wf_stamp soon_stamp;
    WF_ARRAY(struct wf_ready) ready;
    struct wf_tie tie;                      /* being served, if anything is ready */
    WF_ARRAY(struct wf_tie) shelf;          /* each later than the one after it */
    struct wf_event *parked, *least_parked; /* set aside by the throttle */
    size_t parked_count;
    size_t cancelled;       /* since dead events were last swept out */
    size_t cancelled_bytes; /* of payloads, likewise */
    struct wf_memory *memory;
    weft_object *const *objects;
    struct wf_calendar deferred[WF_DEFERRALS];
    size_t trusted; /* objects, since the last retry */
};

void wf_input_init(struct wf_input_queue *input, struct wf_memory *memory, weft_object *const *objects);

struct wf_stamp wf_input_front_slow(struct wf_input_queue *input);
struct wf_event *wf_input_take_tie(struct wf_input_queue *input, struct wf_stamp stamp);

/* The least stamp of any event queued, parked or deferred, and who has it. */
struct wf_stamp wf_input_least(struct wf_input_queue *input, weft_id *holder);

void wf_input_park(struct wf_input_queue *input, struct wf_event *events);
void wf_input_unpark(struct wf_input_queue *input);

void wf_input_defer(struct wf_input_queue *input, struct wf_event *events, enum wf_deferral deferral);

/* Brings back the deferred events below `safe`. */
void wf_input_admit(struct wf_input_queue *input, struct wf_stamp safe);

/* The object is no longer wary, so the events that wait for a retry get one. They are not kept by object, so
 * where there are many, that is put off until enough objects want it. */
void wf_input_trust(struct wf_input_queue *input, weft_object *object);

static inline bool wf_input_has_deferred(const struct wf_input_queue *input)
{
    return input->deferred[WF_UNTIL_SAFE].count || input->deferred[WF_UNTIL_RETRY].count;
}

/* Takes back what wf_input_take() just gave, at a cost that does not grow with a bag. */
void wf_input_put_back(struct wf_input_queue *input, struct wf_event *events);

/* A bag is taken in no order, and only its first event is sure to be alive. This makes it fit to run. */
struct wf_event *wf_input_order_bag(struct wf_input_queue *input, struct wf_event *bag);

/* Returns everything to the calendar, so that the front is a live event. */
void wf_input_tidy(struct wf_input_queue *input);

/* Frees the dead events, and leaves the live ones in the calendar's `far` list. */
void wf_input_sweep(struct wf_input_queue *input);
void wf_input_sweep_if_due(struct wf_input_queue *input);

/* Sweeps, and removes the events of objects that `owners` puts on another rank. They are linked by `next`. */
struct wf_event *wf_input_take_remote(struct wf_input_queue *input, const uint16_t *owners, int rank);

/* Sweeps, and gives back the room that the dead had taken in its arrays. */
void wf_input_shrink(struct wf_input_queue *input);

static inline void wf_input_push(struct wf_input_queue *input, struct wf_event *event)
{
    if (event->step && (!input->soon.count || wf_same(input->soon_stamp, wf_event_stamp(event)))) {
        input->soon_stamp = wf_event_stamp(event);
        WF_PUSH(input->memory, input->soon, event);
    } else {
        wf_calendar_push(&input->calendar, event);
    }
}

static inline void wf_input_push_all(struct wf_input_queue *input, struct wf_event *events)
{
    for (struct wf_event *next; events; events = next) {
        next = events->next;
        wf_input_push(input, events);
    }
}

/* The least stamp of any event neither parked nor deferred, or WF_NEVER. */
static inline struct wf_stamp wf_input_front(struct wf_input_queue *input)
{
    const struct wf_event *top = wf_calendar_top(&input->calendar);
    if (top && !input->soon.count && !input->ready.count && !top->dead)
        return wf_event_stamp(top);
    return wf_input_front_slow(input);
}

/* An event leads to its entry in the table of objects, and that to the object: each is fetched in turn.
 * Left as a call, the compiler would drop it for having no effect. */
static inline __attribute__((always_inline)) void wf_input_prefetch(const struct wf_input_queue *input)
{
    const struct wf_calendar *calendar = &input->calendar;
    const struct wf_event *far = wf_calendar_ahead(calendar, 8), *near = wf_calendar_ahead(calendar, 1);
    if (far) {
        __builtin_prefetch(far, 1);
        __builtin_prefetch(&input->objects[wf_calendar_ahead(calendar, 4)->receiver]);
    }
    if (near) {
        __builtin_prefetch((const char *)near + (near->size ? sizeof *near : 0));
        __builtin_prefetch(input->objects[near->receiver], 1);
        __builtin_prefetch(input->objects[near->receiver]->state, 1);
    }
}

/* Removes one object's next event, or its bag, at the stamp that wf_input_front() just gave. NULL if
 * all of them turned out to be dead. */
static inline struct wf_event *wf_input_take(struct wf_input_queue *input, struct wf_stamp stamp)
{
    if (!input->soon.count && (!input->ready.count || wf_before(stamp, input->tie.stamp))) {
        struct wf_event *event = wf_calendar_pop(&input->calendar);
        event->next = NULL;
        wf_input_prefetch(input);
        if (!wf_calendar_has(&input->calendar, stamp))
            return event;
        input->soon_stamp = stamp;
        WF_PUSH(input->memory, input->soon, event);
    }
    return wf_input_take_tie(input, stamp);
}

#endif
