#include "queue/calendar.h"

#include <string.h>

enum { SAMPLES = 16, FEW_EVENTS = 32, PREFETCH_BUCKETS = 12 };

void wf_calendar_init(struct wf_calendar *calendar, struct wf_memory *memory)
{
    *calendar = (struct wf_calendar){.origin = -INFINITY, .scale = 1, .memory = memory};
}

/* A time that about seven in eight of the far events do not exceed, so outliers set no width. */
static double sample_horizon(const struct wf_calendar *calendar)
{
    double sample[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++) {
        double time = calendar->far.items[i * calendar->far.count / SAMPLES].time;
        size_t at = i;
        for (; at && sample[at - 1] > time; at--)
            sample[at] = sample[at - 1];
        sample[at] = time;
    }
    return sample[SAMPLES - 2];
}

/* Lays a new calendar over the far events. The heap and the buckets are empty. */
static void rebuild(struct wf_calendar *calendar)
{
    size_t count = calendar->far.count, buckets = 0;
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        double time = calendar->far.items[i].time;
        least = time < least ? time : least;
        most = time > most ? time : most;
    }
    calendar->origin = most;
    if (count > FEW_EVENTS) {
        double horizon = sample_horizon(calendar), scale = (double)count / (horizon - least);
        calendar->origin = horizon;
        if (isfinite(scale)) {
            buckets = count + 1;
            calendar->origin = least;
            calendar->scale = scale;
        }
    }
    /* Buckets are left NULL as they are read, and new ones come zeroed. */
    WF_RESERVE(calendar->memory, calendar->buckets, buckets);
    calendar->buckets.count = buckets;
    calendar->span = (double)buckets;
    calendar->unread = 0;
    calendar->far.count = 0;
    for (size_t i = 0; i < count; i++) {
        struct wf_far far = calendar->far.items[i];
        if (i + PREFETCH_BUCKETS < count)
            __builtin_prefetch(calendar->far.items[i + PREFETCH_BUCKETS].event, 1);
        wf_calendar_push(calendar, far.event);
    }
}

bool wf_calendar_refill(struct wf_calendar *calendar)
{
    while (!calendar->heap.count) {
        size_t count = calendar->buckets.count, at = calendar->unread;
        struct wf_event **buckets = calendar->buckets.items;
        while (at < count && !buckets[at])
            at++;
        if (at == count) {
            calendar->unread = at;
            if (!calendar->far.count)
                return false;
            rebuild(calendar);
            continue;
        }
        for (size_t ahead = calendar->unread; ahead <= at && ahead + PREFETCH_BUCKETS < count; ahead++)
            __builtin_prefetch(buckets[ahead + PREFETCH_BUCKETS]);
        for (struct wf_event *event = buckets[at]; event; event = event->next)
            wf_calendar_heap_push(calendar, event);
        buckets[at] = NULL;
        calendar->unread = at + 1;
    }
    return true;
}

void wf_calendar_flatten(struct wf_calendar *calendar)
{
    for (size_t i = 0; i < calendar->heap.count; i++) {
        const struct wf_entry *entry = &calendar->heap.items[i];
        WF_PUSH(calendar->memory, calendar->far, ((struct wf_far){entry->time, entry->event}));
    }
    for (size_t i = calendar->unread; i < calendar->buckets.count; i++) {
        for (struct wf_event *event = calendar->buckets.items[i]; event; event = event->next)
            WF_PUSH(calendar->memory, calendar->far, ((struct wf_far){event->time, event}));
        calendar->buckets.items[i] = NULL;
    }
    calendar->heap.count = calendar->buckets.count = calendar->unread = 0;
    calendar->span = 0;
    calendar->origin = -INFINITY;
}
