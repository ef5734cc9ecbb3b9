#include "schedule/input_queue.h"

enum { PREFETCH = 8, FEW_DEAD_EVENTS = 4096, RETRIES_AN_OBJECT = 64 };
enum { FEW_DEAD_BYTES = 1 << 20, DEAD_PART = 16 };

void wf_input_init(struct wf_input_queue *input, struct wf_memory *memory, weft_object *const *objects)
{
    *input = (struct wf_input_queue){.memory = memory, .objects = objects};
    wf_calendar_init(&input->calendar, memory);
    for (size_t i = 0; i < WF_DEFERRALS; i++)
        wf_calendar_init(&input->deferred[i], memory);
}

static void drop(struct wf_input_queue *input, struct wf_event *dead)
{
    if (dead->withdrawn)
        dead->unqueued = true;
    else
        wf_event_free(input->memory, dead);
}

static inline const struct wf_event *live_top(struct wf_input_queue *input, struct wf_calendar *calendar)
{
    const struct wf_event *top;
    while ((top = wf_calendar_top(calendar)) && top->dead)
        drop(input, wf_calendar_pop(calendar));
    return top;
}

static void open_tie(struct wf_input_queue *input, struct wf_stamp stamp)
{
    if (input->ready.count && wf_same(stamp, input->tie.stamp))
        return;
    if (input->ready.count)
        WF_PUSH(input->memory, input->shelf, input->tie);
    input->tie = (struct wf_tie){stamp, input->ready.count, input->ready.count};
}

static void close_tie_if_served(struct wf_input_queue *input)
{
    if (input->tie.served < input->ready.count)
        return;
    input->ready.count = input->tie.first;
    if (input->ready.count)
        input->tie = input->shelf.items[--input->shelf.count];
}

static __attribute__((noinline)) void forget_order(struct wf_input_queue *input)
{
    struct wf_tie *tie = &input->tie;
    if (tie->latecomers.items)
        wf_resize(input->memory, tie->latecomers.items, 0);
    *tie = (struct wf_tie){tie->stamp, tie->first, tie->served};
}

/* The first object of the tie has no more events in it. */
static inline void serve_next(struct wf_input_queue *input)
{
    const struct wf_ready *ready = &input->ready.items[input->tie.served++];
    ready->object->due = ready->shelved;
    ready->object->due_sorted = false;
    if (input->tie.ordered)
        forget_order(input);
    close_tie_if_served(input);
}

static void dissolve_ties(struct wf_input_queue *input)
{
    while (input->ready.count) {
        for (struct wf_event *event = input->ready.items[input->tie.served].object->due, *next; event;
             event = next) {
            next = event->next;
            wf_calendar_push(&input->calendar, event);
        }
        for (size_t i = 0; i < input->tie.latecomers.count; i++)
            wf_calendar_push(&input->calendar, input->tie.latecomers.items[i]);
        serve_next(input);
    }
}

struct wf_stamp wf_input_front_slow(struct wf_input_queue *input)
{
    const struct wf_event *top = live_top(input, &input->calendar);
    struct wf_stamp least = top ? wf_event_stamp(top) : WF_NEVER;
    if (input->soon.count)
        least = wf_earlier(least, input->soon_stamp);
    return input->ready.count ? wf_earlier(least, input->tie.stamp) : least;
}

static void make_ready(struct wf_input_queue *input, weft_object *object)
{
    WF_PUSH(input->memory, input->ready, ((struct wf_ready){object, object->due}));
    object->due = NULL;
}

static inline void make_due(struct wf_input_queue *input, struct wf_event *event)
{
    if (event->dead) {
        drop(input, event);
        return;
    }
    weft_object *object = input->objects[event->receiver];
    if (!object->due || (input->shelf.count && !wf_same(wf_event_stamp(object->due), input->tie.stamp)))
        make_ready(input, object);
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

/* Drops the dead from the start of a list. */
static inline struct wf_event *first_alive(struct wf_input_queue *input, struct wf_event *events)
{
    for (struct wf_event *next; events && events->dead; events = next) {
        next = events->next;
        drop(input, events);
    }
    return events;
}

struct wf_event *wf_input_order_bag(struct wf_input_queue *input, struct wf_event *bag)
{
    bool sorted = true;
    for (struct wf_event *event = bag; (event->next = first_alive(input, event->next)); event = event->next)
        sorted &= wf_event_breaks_tie(event, event->next);
    if (sorted)
        return bag;
    if (bag->next->next)
        return sort_tie(bag);
    /* The usual bag has a waking and one input. */
    struct wf_event *least = bag->next;
    least->next = bag;
    bag->next = NULL;
    return least;
}

static void deal(struct wf_input_queue *input, struct wf_stamp stamp)
{
    while (wf_calendar_has(&input->calendar, stamp))
        make_due(input, wf_calendar_pop(&input->calendar));
    if (!input->soon.count || !wf_same(input->soon_stamp, stamp))
        return;
    for (size_t i = 0; i < input->soon.count; i++) {
        if (i + 2 * PREFETCH < input->soon.count) {
            __builtin_prefetch(input->soon.items[i + 2 * PREFETCH], 1);
            __builtin_prefetch(&input->objects[input->soon.items[i + PREFETCH]->receiver]->due, 1);
        }
        make_due(input, input->soon.items[i]);
    }
    input->soon.count = 0;
}

static void push_latecomer(struct wf_input_queue *input, struct wf_event *event)
{
    WF_PUSH(input->memory, input->tie.latecomers, event);
    struct wf_event **heap = input->tie.latecomers.items;
    size_t at = input->tie.latecomers.count - 1;
    for (; at && wf_event_breaks_tie(event, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = event;
}

static struct wf_event *pop_latecomer(struct wf_tie *tie)
{
    struct wf_event **heap = tie->latecomers.items, *least = heap[0];
    size_t count = --tie->latecomers.count, at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += wf_event_breaks_tie(heap[child + 1], heap[child]);
        if (!wf_event_breaks_tie(heap[child], heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    return least;
}

/* Puts the least latecomer before an ordered list, if it belongs there. */
static inline struct wf_event *with_least_first(struct wf_tie *tie, struct wf_event *events)
{
    if (!tie->latecomers.count || (events && !wf_event_breaks_tie(tie->latecomers.items[0], events)))
        return events;
    struct wf_event *least = pop_latecomer(tie);
    least->next = events;
    return least;
}

/* The object's list, made to be in order and to start with its least event, which is alive; or NULL. */
static struct wf_event *order_due(struct wf_input_queue *input, const weft_object *object)
{
    struct wf_tie *tie = &input->tie;
    struct wf_event *events = object->due;
    if (!tie->ordered)
        return first_alive(input, object->due_sorted ? events : sort_tie(events));
    for (; !object->due_sorted && events && events != tie->ordered; events = events->next)
        push_latecomer(input, events);
    while ((events = with_least_first(tie, events)) && events->dead) {
        struct wf_event *dead = events;
        events = dead->next;
        drop(input, dead);
    }
    return events;
}

/* For an object that takes several events one by one. Out of line, to keep the usual case short. */
static __attribute__((noinline)) struct wf_event *take_least(struct wf_input_queue *input,
                                                             weft_object *object)
{
    struct wf_event *least = order_due(input, object);
    struct wf_event *rest = least ? with_least_first(&input->tie, least->next) : NULL;
    if (!rest) {
        serve_next(input);
        return least;
    }
    object->due = input->tie.ordered = rest;
    object->due_sorted = true;
    least->next = NULL;
    return least;
}

struct wf_event *wf_input_take_tie(struct wf_input_queue *input, struct wf_stamp stamp)
{
    open_tie(input, stamp);
    deal(input, stamp);
    if (input->tie.served == input->ready.count) {
        close_tie_if_served(input);
        return NULL;
    }
    const struct wf_ready *ready = &input->ready.items[input->tie.served];
    if (input->tie.served + PREFETCH < input->ready.count) {
        __builtin_prefetch(ready[PREFETCH].object, 1);
        __builtin_prefetch(&ready[PREFETCH].object->due, 1);
        __builtin_prefetch(ready[PREFETCH].object->state + WF_GRAIN / 2, 1);
        const struct wf_event *coming = ready[PREFETCH / 2].object->due;
        __builtin_prefetch(coming, 1);
        __builtin_prefetch(coming->data);
    }
    weft_object *object = ready->object;
    if (!object->group->type.on_bag && (object->due->next || input->tie.ordered))
        return take_least(input, object);
    struct wf_event *events = first_alive(input, object->due);
    serve_next(input);
    return events;
}

void wf_input_put_back(struct wf_input_queue *input, struct wf_event *events)
{
    weft_object *object = input->objects[events->receiver];
    struct wf_stamp stamp = wf_event_stamp(events);
    if (object->due && wf_same(wf_event_stamp(object->due), stamp)) {
        make_due(input, events); /* the first of several that it takes one by one */
    } else if (events->next) {
        open_tie(input, stamp);
        make_ready(input, object);
        object->due = events;
    } else {
        wf_input_push(input, events);
    }
}

static void cover(const struct wf_event *event, struct wf_stamp *least, weft_id *holder)
{
    if (!event || !wf_before(wf_event_stamp(event), *least))
        return;
    *least = wf_event_stamp(event);
    *holder = event->receiver;
}

struct wf_stamp wf_input_least(struct wf_input_queue *input, weft_id *holder)
{
    struct wf_stamp least = WF_NEVER;
    *holder = WEFT_HOST;
    if (input->ready.count)
        cover(input->ready.items[input->tie.served].object->due, &least, holder);
    if (input->soon.count)
        cover(input->soon.items[0], &least, holder);
    cover(live_top(input, &input->calendar), &least, holder);
    if (input->parked)
        cover(input->least_parked, &least, holder);
    for (size_t i = 0; i < WF_DEFERRALS; i++)
        if (input->deferred[i].count)
            cover(live_top(input, &input->deferred[i]), &least, holder);
    return least;
}

void wf_input_defer(struct wf_input_queue *input, struct wf_event *events, enum wf_deferral deferral)
{
    for (struct wf_event *next; events; events = next) {
        next = events->next;
        wf_calendar_push(&input->deferred[deferral], events);
    }
}

/* The dead come too: a rollback may call this, and still has pointers to them. */
static void bring_back(struct wf_input_queue *input, struct wf_calendar *deferred, struct wf_stamp below)
{
    for (const struct wf_event *top;
         deferred->count && (top = wf_calendar_top(deferred)) && wf_before(wf_event_stamp(top), below);)
        wf_input_push(input, wf_calendar_pop(deferred));
}

void wf_input_admit(struct wf_input_queue *input, struct wf_stamp safe)
{
    for (size_t i = 0; i < WF_DEFERRALS; i++)
        bring_back(input, &input->deferred[i], safe);
}

void wf_input_trust(struct wf_input_queue *input, weft_object *object)
{
    object->wary = false;
    if (++input->trusted * RETRIES_AN_OBJECT < input->deferred[WF_UNTIL_RETRY].count)
        return;
    input->trusted = 0;
    bring_back(input, &input->deferred[WF_UNTIL_RETRY], WF_NEVER);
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
    wf_input_admit(input, WF_NEVER);
    dissolve_ties(input);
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
            drop(input, calendar->far.items[i].event);
        else
            calendar->far.items[kept++] = calendar->far.items[i];
    }
    calendar->far.count = calendar->count = kept;
    input->cancelled = input->cancelled_bytes = 0;
}

void wf_input_sweep_if_due(struct wf_input_queue *input)
{
    size_t queued = input->calendar.count + input->ready.count + input->deferred[WF_UNTIL_SAFE].count;
    if (input->cancelled > FEW_DEAD_EVENTS + queued / 2 ||
        input->cancelled_bytes > FEW_DEAD_BYTES + wf_in_use(input->memory) / DEAD_PART)
        wf_input_sweep(input);
}

struct wf_event *wf_input_take_remote(struct wf_input_queue *input, const uint16_t *owners, int rank)
{
    struct wf_calendar *calendar = &input->calendar;
    struct wf_event *taken = NULL, **end = &taken;
    size_t kept = 0;
    wf_input_sweep(input);
    for (size_t i = 0; i < calendar->far.count; i++) {
        struct wf_event *event = calendar->far.items[i].event;
        if (owners[event->receiver] == rank) {
            calendar->far.items[kept++] = calendar->far.items[i];
        } else {
            *end = event;
            end = &event->next;
        }
    }
    *end = NULL;
    calendar->far.count = calendar->count = kept;
    return taken;
}

void wf_input_shrink(struct wf_input_queue *input)
{
    wf_input_sweep(input);
    wf_calendar_shrink(&input->calendar);
    for (size_t i = 0; i < WF_DEFERRALS; i++)
        wf_calendar_shrink(&input->deferred[i]);
    WF_SHRINK(input->memory, input->soon);
    WF_SHRINK(input->memory, input->ready);
}
