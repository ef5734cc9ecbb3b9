#include "schedule/input_queue.h"

enum { PREFETCH = 8, FEW_DEAD_EVENTS = 4096 };

void wf_input_init(struct wf_input_queue *input, struct wf_memory *memory, weft_object *const *objects)
{
    *input = (struct wf_input_queue){.memory = memory, .objects = objects};
    wf_calendar_init(&input->calendar, memory);
}

static void dissolve_due(struct wf_input_queue *input)
{
    for (size_t i = input->served; i < input->ready.count; i++) {
        weft_object *object = input->ready.items[i];
        for (struct wf_event *event = object->due, *next; event; event = next) {
            next = event->next;
            wf_calendar_push(&input->calendar, event);
        }
        object->due = NULL;
    }
    input->served = input->ready.count = 0;
}

struct wf_stamp wf_input_front_slow(struct wf_input_queue *input)
{
    const struct wf_event *top;
    while ((top = wf_calendar_top(&input->calendar)) && top->dead)
        wf_event_free(input->memory, wf_calendar_pop(&input->calendar));
    struct wf_stamp least = top ? wf_event_stamp(top) : WF_NEVER;
    if (input->soon.count)
        least = wf_earlier(least, input->soon_stamp);
    if (!input->ready.count)
        return least;
    if (!wf_before(least, input->due_stamp))
        return input->due_stamp;
    dissolve_due(input);
    return least;
}

static void make_due(struct wf_input_queue *input, struct wf_event *event)
{
    if (event->dead) {
        wf_event_free(input->memory, event);
        return;
    }
    weft_object *object = input->objects[event->receiver];
    if (!object->due)
        WF_PUSH(input->memory, input->ready, object);
    object->due_sorted = !object->due || (object->due_sorted && wf_event_breaks_tie(event, object->due));
    event->next = object->due;
    object->due = event;
}

static struct wf_event *merge(struct wf_event *a, struct wf_event *b)
{
    struct wf_event *merged = NULL, **end = &merged;
    while (a && b) {
        struct wf_event **least = wf_event_breaks_tie(b, a) ? &b : &a;
        *end = *least;
        end = &(*least)->next;
        *least = *end;
    }
    *end = a ? a : b;
    return merged;
}

/* A merge sort of descending runs, which is what a list built by pushing mostly holds. */
static struct wf_event *sort_tie(struct wf_event *events)
{
    struct wf_event *levels[64];
    size_t used = 0;
    while (events) {
        struct wf_event *run = NULL;
        while (events && (!run || wf_event_breaks_tie(events, run))) {
            struct wf_event *next = events->next;
            events->next = run;
            run = events;
            events = next;
        }
        size_t level = 0;
        for (; level < used && levels[level]; level++) {
            run = merge(levels[level], run);
            levels[level] = NULL;
        }
        levels[level] = run;
        used += level == used;
    }
    for (size_t level = 0; level < used; level++)
        events = merge(levels[level], events);
    return events;
}

/* Drops the dead among the first `most` live events of a list. */
static struct wf_event *drop_dead(struct wf_input_queue *input, struct wf_event *events, size_t most)
{
    for (struct wf_event **link = &events; *link && most;) {
        struct wf_event *event = *link;
        if (event->dead) {
            *link = event->next;
            wf_event_free(input->memory, event);
        } else {
            link = &event->next;
            most--;
        }
    }
    return events;
}

struct wf_event *wf_input_take_tie(struct wf_input_queue *input, struct wf_stamp stamp)
{
    input->due_stamp = stamp;
    while (wf_calendar_has(&input->calendar, stamp))
        make_due(input, wf_calendar_pop(&input->calendar));
    if (input->soon.count && wf_same(input->soon_stamp, stamp)) {
        for (size_t i = 0; i < input->soon.count; i++) {
            if (i + 2 * PREFETCH < input->soon.count) {
                __builtin_prefetch(input->soon.items[i + 2 * PREFETCH], 1);
                __builtin_prefetch(&input->objects[input->soon.items[i + PREFETCH]->receiver]->due, 1);
            }
            make_due(input, input->soon.items[i]);
        }
        input->soon.count = 0;
    }
    if (!input->ready.count)
        return NULL;

    if (input->served + PREFETCH < input->ready.count) {
        __builtin_prefetch(input->ready.items[input->served + PREFETCH], 1);
        __builtin_prefetch(&input->ready.items[input->served + PREFETCH]->due, 1);
        __builtin_prefetch(input->ready.items[input->served + PREFETCH]->state + WF_GRAIN / 2, 1);
        const struct wf_event *coming = input->ready.items[input->served + PREFETCH / 2]->due;
        __builtin_prefetch(coming, 1);
        __builtin_prefetch(coming->data);
    }
    weft_object *object = input->ready.items[input->served];
    bool bag = object->group->type.on_bag;
    struct wf_event *events = object->due_sorted ? object->due : sort_tie(object->due);
    events = drop_dead(input, events, bag ? SIZE_MAX : 1);
    object->due_sorted = true;
    object->due = NULL;
    if (events && !bag) {
        object->due = events->next;
        events->next = NULL;
    }
    if (!object->due && ++input->served == input->ready.count)
        input->served = input->ready.count = 0;
    return events;
}

struct wf_stamp wf_input_least(struct wf_input_queue *input, weft_id *holder)
{
    struct wf_stamp front = wf_input_front(input);
    if (input->parked && wf_before(wf_event_stamp(input->least_parked), front)) {
        *holder = input->least_parked->receiver;
        return wf_event_stamp(input->least_parked);
    }
    if (input->ready.count)
        *holder = input->ready.items[input->served]->id;
    else if (input->soon.count && wf_same(input->soon_stamp, front))
        *holder = input->soon.items[0]->receiver;
    else
        *holder = input->calendar.count ? wf_calendar_top(&input->calendar)->receiver : WEFT_HOST;
    return front;
}

void wf_input_park(struct wf_input_queue *input, struct wf_event *events)
{
    if (!input->parked || wf_before(wf_event_stamp(events), wf_event_stamp(input->least_parked)))
        input->least_parked = events;
    for (struct wf_event *next; events; events = next) {
        next = events->next;
        events->next = input->parked;
        input->parked = events;
        input->parked_count++;
    }
}

void wf_input_unpark(struct wf_input_queue *input)
{
    wf_input_push_all(input, input->parked);
    input->parked = NULL;
    input->parked_count = 0;
}

void wf_input_tidy(struct wf_input_queue *input)
{
    wf_input_unpark(input);
    dissolve_due(input);
    for (size_t i = 0; i < input->soon.count; i++)
        wf_calendar_push(&input->calendar, input->soon.items[i]);
    input->soon.count = 0;
}

void wf_input_sweep(struct wf_input_queue *input)
{
    struct wf_calendar *calendar = &input->calendar;
    wf_input_tidy(input);
    wf_calendar_flatten(calendar);
    size_t kept = 0;
    for (size_t i = 0; i < calendar->far.count; i++) {
        if (calendar->far.items[i].event->dead)
            wf_event_free(input->memory, calendar->far.items[i].event);
        else
            calendar->far.items[kept++] = calendar->far.items[i];
    }
    calendar->far.count = calendar->count = kept;
    input->cancelled = 0;
}

void wf_input_sweep_if_due(struct wf_input_queue *input)
{
    if (input->cancelled > FEW_DEAD_EVENTS + input->calendar.count / 2)
        wf_input_sweep(input);
}
