#include "queue/calendar.h"

#include <string.h>

enum {
    SAMPLES = 16,
    FEW_EVENTS = 32,
    EVENTS_A_BUCKET = 64,
    BINS = 512,       /* that a bucket is dealt into to sort it */
    FULLEST_BIN = 24, /* beyond which insertion sort is slower than the heap */
    FIRST_PREFETCHED = 12,
    NEAR_FRONT = 48, /* entries of the run that are worth moving to make way for a late one */
};

void wf_calendar_init(struct wf_calendar *calendar, struct wf_memory *memory)
{
    *calendar = (struct wf_calendar){.origin = -INFINITY, .scale = 1, .memory = memory};
}

static void heap_push(struct wf_calendar *calendar, struct wf_entry entry)
{
    WF_RESERVE(calendar->memory, calendar->heap, calendar->heap.count + 1);
    struct wf_entry *heap = calendar->heap.items;
    size_t at = calendar->heap.count++;
    for (; at && wf_entry_before(&entry, &heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = entry;
}

/* A short shift has one branch that cannot be predicted, where the heap has several going in and out. */
void wf_calendar_place_late(struct wf_calendar *calendar, struct wf_entry entry)
{
    struct wf_entry *at = calendar->next, *end = calendar->end;
    if (!at || at == calendar->run.items || (end - at > NEAR_FRONT && at[NEAR_FRONT].time <= entry.time)) {
        heap_push(calendar, entry);
        return;
    }
    calendar->next--;
    for (; at < end && wf_entry_before(at, &entry); at++)
        at[-1] = at[0];
    at[-1] = entry;
}

struct wf_event *wf_calendar_heap_pop(struct wf_calendar *calendar)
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

void wf_calendar_add_page(struct wf_calendar *calendar, struct wf_bucket *bucket)
{
    struct wf_page *page = wf_take(calendar->memory, sizeof *page);
    page->earlier = bucket->page;
    *bucket = (struct wf_bucket){page, WF_PAGE_ENTRIES};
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

/* Lays a new calendar over the far events. All the rest is empty. */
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
        size_t to_horizon = count / EVENTS_A_BUCKET + 8;
        double horizon = sample_horizon(calendar), scale = (double)to_horizon / (horizon - least);
        calendar->origin = horizon;
        if (isfinite(scale)) {
            buckets = 3 * to_horizon; /* most of what these events send will then find a bucket too */
            calendar->origin = least;
            calendar->scale = scale;
        }
    }
    /* Buckets are left empty as they are read, and new ones come zeroed. */
    WF_RESERVE(calendar->memory, calendar->buckets, buckets);
    calendar->buckets.count = buckets;
    calendar->span = (double)buckets;
    calendar->unread = 0;
    calendar->far.count = 0;
    for (size_t i = 0; i < count; i++)
        wf_calendar_place(calendar, calendar->far.items[i]);
    /* Recovering from a shortage flattens the queue, which must not leave it larger than it was. */
    if (calendar->memory->source->headroom.is_short)
        WF_SHRINK(calendar->memory, calendar->far);
}

#define EACH_ENTRY(entry, bucket)                                                                            \
    for (struct wf_bucket part = *(bucket); part.page; part = (struct wf_bucket){part.page->earlier, 0})     \
        for (const struct wf_entry *entry = part.page->entries + part.room;                                  \
             (entry) < part.page->entries + WF_PAGE_ENTRIES; (entry)++) // NOLINT

static void empty_bucket(struct wf_calendar *calendar, struct wf_bucket *bucket)
{
    for (struct wf_page *page = bucket->page, *earlier; page; page = earlier) {
        earlier = page->earlier;
        wf_give(calendar->memory, page, sizeof *page);
    }
    *bucket = (struct wf_bucket){0};
}

static size_t bin_of(const struct wf_calendar *calendar, size_t bucket, double bins,
                     const struct wf_entry *entry)
{
    return (size_t)(int64_t)(((entry->time - calendar->origin) * calendar->scale - (double)(int64_t)bucket) *
                             bins);
}

/* Deals a bucket into bins by time, which leaves little for an insertion sort to do. */
static void make_run(struct wf_calendar *calendar, size_t index)
{
    const struct wf_bucket *bucket = &calendar->buckets.items[index];
    size_t bins = !bucket->page->earlier ? BINS / 8 : BINS, count = 0, fullest = 0;
    uint32_t starts[BINS];
    memset(starts, 0, bins * sizeof *starts);
    EACH_ENTRY (entry, bucket)
        starts[bin_of(calendar, index, (double)bins, entry)]++;
    for (size_t bin = 0; bin < bins; bin++) {
        size_t size = starts[bin];
        fullest = size > fullest ? size : fullest;
        starts[bin] = (uint32_t)count;
        count += size;
    }
    if (fullest > FULLEST_BIN) {
        EACH_ENTRY (entry, bucket)
            heap_push(calendar, *entry);
        return;
    }
    WF_RESERVE(calendar->memory, calendar->run, NEAR_FRONT + count);
    struct wf_entry *run = calendar->run.items + NEAR_FRONT;
    EACH_ENTRY (entry, bucket)
        run[starts[bin_of(calendar, index, (double)bins, entry)]++] = *entry;
    for (size_t i = 0; i < count && i < FIRST_PREFETCHED; i++)
        __builtin_prefetch(run[i].event, 1);
    for (size_t i = 1; i < count; i++) {
        struct wf_entry entry = run[i];
        size_t at = i;
        for (; at && wf_entry_before(&entry, &run[at - 1]); at--)
            run[at] = run[at - 1];
        run[at] = entry;
    }
    calendar->next = run;
    calendar->end = run + count;
}

bool wf_calendar_refill(struct wf_calendar *calendar)
{
    while (calendar->count && !wf_calendar_least(calendar)) {
        if (calendar->unread == calendar->buckets.count || calendar->far.count == calendar->count) {
            rebuild(calendar);
            continue;
        }
        size_t index = calendar->unread++;
        if (calendar->buckets.items[index].page)
            make_run(calendar, index);
        empty_bucket(calendar, &calendar->buckets.items[index]);
    }
    return calendar->count;
}

void wf_calendar_flatten(struct wf_calendar *calendar)
{
    for (; calendar->next != calendar->end; calendar->next++)
        WF_PUSH(calendar->memory, calendar->far, *calendar->next);
    for (size_t i = 0; i < calendar->heap.count; i++)
        WF_PUSH(calendar->memory, calendar->far, calendar->heap.items[i]);
    for (size_t i = calendar->unread; i < calendar->buckets.count; i++) {
        EACH_ENTRY (entry, &calendar->buckets.items[i])
            WF_PUSH(calendar->memory, calendar->far, *entry);
        empty_bucket(calendar, &calendar->buckets.items[i]);
    }
    calendar->heap.count = calendar->buckets.count = calendar->unread = 0;
    calendar->span = 0;
    calendar->origin = -INFINITY;
}

void wf_calendar_shrink(struct wf_calendar *calendar)
{
    wf_calendar_flatten(calendar);
    calendar->next = calendar->end = NULL;
    WF_SHRINK(calendar->memory, calendar->run);
    WF_SHRINK(calendar->memory, calendar->heap);
    WF_SHRINK(calendar->memory, calendar->buckets);
    WF_SHRINK(calendar->memory, calendar->far);
}
