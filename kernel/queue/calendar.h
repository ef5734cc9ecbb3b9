/* A priority queue of events by stamp: a small heap, fed by a calendar, fed by an unsorted list.
 *
 * Invariant: times in the heap < times in the unread buckets < times in `far`. So all events with the
 * least time are in the heap together. However times are spread, the worst case is the heap's. */
#ifndef WF_CALENDAR_H
#define WF_CALENDAR_H

#include "queue/event.h"

struct wf_entry {
    double time;
    uint32_t step;
    struct wf_event *event;
};

struct wf_far {
    double time;
    struct wf_event *event;
};

struct wf_calendar {
    WF_ARRAY(struct wf_entry) heap;
    WF_ARRAY(struct wf_event *) buckets;
    WF_ARRAY(struct wf_far) far;
    double origin; /* times up to here go to the heap */
    double scale;  /* buckets per unit of time */
    double span;   /* buckets.count, as a double */
    size_t unread; /* the first bucket not yet moved to the heap */
    struct wf_memory *memory;
};

void wf_calendar_init(struct wf_calendar *calendar, struct wf_memory *memory);

/* Fills the empty heap; false if the whole queue is empty. */
bool wf_calendar_refill(struct wf_calendar *calendar);

/* Moves every event to `far`, where the caller may read or filter them. */
void wf_calendar_flatten(struct wf_calendar *calendar);

static inline bool wf_entry_before(const struct wf_entry *a, const struct wf_entry *b)
{
    return (a->time < b->time) | ((a->time == b->time) & (a->step < b->step));
}

static inline void wf_calendar_heap_push(struct wf_calendar *calendar, struct wf_event *event)
{
    WF_RESERVE(calendar->memory, calendar->heap, calendar->heap.count + 1);
    struct wf_entry entry = {event->time, event->step, event}, *heap = calendar->heap.items;
    size_t at = calendar->heap.count++;
    for (; at && wf_entry_before(&entry, &heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = entry;
}

static inline void wf_calendar_push(struct wf_calendar *calendar, struct wf_event *event)
{
    if (event->time > calendar->origin) {
        double position = (event->time - calendar->origin) * calendar->scale;
        if (!(position < calendar->span)) {
            WF_PUSH(calendar->memory, calendar->far, ((struct wf_far){event->time, event}));
            return;
        }
        size_t bucket = (size_t)(int64_t)position;
        if (bucket >= calendar->unread) {
            event->next = calendar->buckets.items[bucket];
            calendar->buckets.items[bucket] = event;
            return;
        }
    }
    wf_calendar_heap_push(calendar, event);
}

/* The least entry, or NULL. */
static inline const struct wf_entry *wf_calendar_top(struct wf_calendar *calendar)
{
    return calendar->heap.count || wf_calendar_refill(calendar) ? calendar->heap.items : NULL;
}

/* Whether an event with this stamp, which is the least, is still queued. */
static inline bool wf_calendar_has(const struct wf_calendar *calendar, struct wf_stamp stamp)
{
    const struct wf_entry *top = calendar->heap.items;
    return calendar->heap.count && top->time == stamp.time && top->step == stamp.step;
}

/* Removes what wf_calendar_top() showed. */
static inline struct wf_event *wf_calendar_pop(struct wf_calendar *calendar)
{
    struct wf_entry *heap = calendar->heap.items;
    struct wf_event *least = heap->event;
    size_t count = --calendar->heap.count, at = 0;
    struct wf_entry last = heap[count];
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        /* heap[count] still holds `last`, so the right child can always be read. */
        child += wf_entry_before(&heap[child + 1], &heap[child]);
        if (!wf_entry_before(&heap[child], &last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return least;
}

#endif
