/* A priority queue of events by stamp. An unsorted list of far events feeds a calendar of coarse buckets,
 * and each bucket in turn is sorted into a run. What comes for a bucket already read goes into the run if
 * its place is near the front, and otherwise to a heap. All
 * of these are arrays of times, so an event is not touched, and can be prefetched, before its turn.
 *
 * Invariant: times in the run and heap < times in the unread buckets < times in `far`. So all events with
 * the least time are at hand together. However times are spread, the worst case is the heap's. */
#ifndef WF_CALENDAR_H
#define WF_CALENDAR_H

#include "queue/event.h"

enum { WF_PAGE_ENTRIES = 31 };

struct wf_entry {
    double time;
    struct wf_event *event;
};

struct wf_page {
    struct wf_entry entries[WF_PAGE_ENTRIES];
    struct wf_page *earlier; /* which is full */
};

struct wf_bucket {
    struct wf_page *page;
    size_t room; /* a page fills from its end, so this is also its first used entry */
};

struct wf_calendar {
    struct wf_entry *next, *end; /* what is left of `run` */
    WF_ARRAY(struct wf_entry) heap;
    WF_ARRAY(struct wf_bucket) buckets;
    WF_ARRAY(struct wf_entry) far;
    double origin; /* times up to here go to the heap */
    double scale;  /* buckets per unit of time */
    double span;   /* buckets.count, as a double */
    size_t unread; /* the first bucket not yet made a run */
    size_t count;  /* of all the events */
    struct wf_memory *memory;
    WF_ARRAY(struct wf_entry) run;
};

void wf_calendar_init(struct wf_calendar *calendar, struct wf_memory *memory);

/* Fills the run or the heap when both are empty; false if the whole queue is. */
bool wf_calendar_refill(struct wf_calendar *calendar);

/* Moves every event to `far`, where the caller may read them, or drop some and set `count`. */
void wf_calendar_flatten(struct wf_calendar *calendar);

/* The same, and gives back the room that its arrays no longer need. */
void wf_calendar_shrink(struct wf_calendar *calendar);

void wf_calendar_place_late(struct wf_calendar *calendar, struct wf_entry entry);
struct wf_event *wf_calendar_heap_pop(struct wf_calendar *calendar);
void wf_calendar_add_page(struct wf_calendar *calendar, struct wf_bucket *bucket);

static inline bool wf_entry_before(const struct wf_entry *a, const struct wf_entry *b)
{
    // NOLINTNEXTLINE(clang-analyzer-core.*): a run is read only while it has entries
    if (__builtin_expect(a->time == b->time, 0))
        return a->event->step < b->event->step;
    return a->time < b->time;
}

static inline void wf_calendar_place(struct wf_calendar *calendar, struct wf_entry entry)
{
    double position = (entry.time - calendar->origin) * calendar->scale;
    if (entry.time > calendar->origin && !(position < calendar->span)) {
        WF_PUSH(calendar->memory, calendar->far, entry);
    } else if (entry.time <= calendar->origin || (size_t)(int64_t)position < calendar->unread) {
        wf_calendar_place_late(calendar, entry);
    } else {
        struct wf_bucket *bucket = &calendar->buckets.items[(int64_t)position];
        if (!bucket->room)
            wf_calendar_add_page(calendar, bucket);
        bucket->page->entries[--bucket->room] = entry;
    }
}

static inline void wf_calendar_push(struct wf_calendar *calendar, struct wf_event *event)
{
    wf_calendar_place(calendar, (struct wf_entry){event->time, event});
    calendar->count++;
}

/* The least entry at hand, or NULL. */
static inline const struct wf_entry *wf_calendar_least(const struct wf_calendar *calendar)
{
    if (calendar->heap.count &&
        (calendar->next == calendar->end || wf_entry_before(calendar->heap.items, calendar->next)))
        return calendar->heap.items;
    return calendar->next == calendar->end ? NULL : calendar->next;
}

/* The least event, or NULL. */
static inline struct wf_event *wf_calendar_top(struct wf_calendar *calendar)
{
    const struct wf_entry *least = wf_calendar_least(calendar);
    if (!least && calendar->count && wf_calendar_refill(calendar))
        least = wf_calendar_least(calendar);
    return least ? least->event : NULL;
}

/* Whether an event with this stamp, which is the least, is still queued. */
static inline bool wf_calendar_has(const struct wf_calendar *calendar, struct wf_stamp stamp)
{
    const struct wf_entry *next = calendar->next, *top = calendar->heap.items;
    return (next != calendar->end && next->time == stamp.time && next->event->step == stamp.step) ||
           (calendar->heap.count && top->time == stamp.time && top->event->step == stamp.step);
}

/* Removes what wf_calendar_top() showed. */
static inline struct wf_event *wf_calendar_pop(struct wf_calendar *calendar)
{
    calendar->count--;
    if (calendar->heap.count && wf_calendar_least(calendar) == calendar->heap.items)
        return wf_calendar_heap_pop(calendar);
    return (calendar->next++)->event;
}

/* The event so many places down the run, or NULL: a guess at what is coming, for prefetching. */
static inline const struct wf_event *wf_calendar_ahead(const struct wf_calendar *calendar, ptrdiff_t places)
{
    return calendar->end - calendar->next > places ? calendar->next[places].event : NULL;
}

#endif
