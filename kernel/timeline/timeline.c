#include "timeline/timeline.h"

enum { ALL_SPANS = 1 << 14, FEWEST_SPANS = 16, MOST_SPANS = 2048, SIGHTINGS_A_SPAN = 16 };

/* When an event was sent, and when it last ran. A time not known is NaN. */
struct wf_sighting {
    uint64_t sequence;
    weft_id sender;
    double sent_at, ran_at;
};

static double now_of(const struct wf_timeline *timeline)
{
    return wf_seconds(timeline->node) + timeline->epoch;
}

static void open_span(struct wf_timeline *timeline, double now)
{
    WF_PUSH(&timeline->node->memory, timeline->spans,
            ((weft_span){.rank = timeline->node->rank, .start = now, .end = now}));
}

struct wf_timeline *wf_timeline_new(struct wf_node *node, const uint16_t *owners)
{
    struct wf_timeline *timeline = wf_resize(&node->memory, NULL, sizeof *timeline);
    *timeline = (struct wf_timeline){node, owners, wf_epoch(node), FEWEST_SPANS, .rollback_stride = 1};
    while (timeline->most < MOST_SPANS && timeline->most * (size_t)node->ranks < ALL_SPANS)
        timeline->most *= 2;
    timeline->sighting_mask = SIGHTINGS_A_SPAN * timeline->most - 1;
    timeline->sightings =
        wf_resize(&node->memory, NULL, (timeline->sighting_mask + 1) * sizeof(struct wf_sighting));
    open_span(timeline, now_of(timeline));
    return timeline;
}

static void absorb(weft_span *into, const weft_span *later)
{
    into->end = later->end;
    into->gvt = later->gvt;
    into->local_time = later->local_time;
    into->event_seconds += later->event_seconds;
    into->rollback_seconds += later->rollback_seconds;
    into->communication_seconds += later->communication_seconds;
    into->fossil_seconds += later->fossil_seconds;
    into->work += later->work;
    into->work_undone += later->work_undone;
}

static void halve_spans(struct wf_timeline *timeline)
{
    weft_span *spans = timeline->spans.items;
    timeline->spans.count /= 2;
    for (size_t i = 0; i < timeline->spans.count; i++) {
        spans[i] = spans[2 * i];
        absorb(&spans[i], &spans[2 * i + 1]);
    }
    timeline->span_seconds =
        (spans[timeline->spans.count - 1].end - spans->start) / (double)timeline->spans.count;
}

void wf_timeline_tick(struct wf_timeline *timeline, double gvt, double local_time)
{
    const struct wf_counters *now = &timeline->node->counters, *then = &timeline->booked;
    weft_span *open = &timeline->spans.items[timeline->spans.count - 1];
    absorb(open,
           &(weft_span){.end = now_of(timeline),
                        .gvt = gvt,
                        .local_time = local_time,
                        .event_seconds = now->event_seconds + now->saving_seconds - then->event_seconds -
                                         then->saving_seconds,
                        .rollback_seconds = now->rollback_seconds + now->coasting_seconds -
                                            then->rollback_seconds - then->coasting_seconds,
                        .communication_seconds = now->communication_seconds - then->communication_seconds,
                        .fossil_seconds = now->fossil_seconds - then->fossil_seconds,
                        .work = now->work - then->work});
    timeline->booked = *now;
    double end = open->end;
    if (open->work == 0 || end - open->start < timeline->span_seconds)
        return;
    if (timeline->spans.count == timeline->most)
        halve_spans(timeline);
    open_span(timeline, end);
}

static struct wf_sighting *sighting_of(const struct wf_timeline *timeline, weft_id sender, uint64_t sequence)
{
    struct wf_sighting *sighting =
        &timeline->sightings[(sender * 0x9e3779b1U + sequence) & timeline->sighting_mask];
    if (sighting->sender != sender || sighting->sequence != sequence)
        *sighting = (struct wf_sighting){sequence, sender, NAN, NAN};
    return sighting;
}

void wf_timeline_on_arrival(struct wf_timeline *timeline, const struct wf_message *event)
{
    sighting_of(timeline, event->sender, event->sequence)->sent_at = event->sent_at;
}

void wf_timeline_on_call(struct wf_timeline *timeline, const struct wf_event *input,
                         const struct wf_event *sent)
{
    double now = now_of(timeline);
    if (input)
        sighting_of(timeline, input->sender, input->sequence)->ran_at = now;
    for (; sent; sent = sent->next)
        sighting_of(timeline, sent->sender, sent->sequence)->sent_at = now;
}

/* The latest, for a time that is not known. */
static weft_span *span_at(const struct wf_timeline *timeline, double seconds)
{
    size_t low = 0, high = timeline->spans.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(timeline->spans.items[middle].start >= seconds ? &high : &low) = middle;
    }
    return &timeline->spans.items[low];
}

static void keep_rollback(struct wf_timeline *timeline, weft_rollback rollback)
{
    if (timeline->rollbacks_seen++ % timeline->rollback_stride)
        return;
    if (timeline->rollbacks.count == timeline->most) {
        timeline->rollbacks.count /= 2;
        timeline->rollback_stride *= 2;
        for (size_t i = 0; i < timeline->rollbacks.count; i++)
            timeline->rollbacks.items[i] = timeline->rollbacks.items[2 * i];
    }
    WF_PUSH(&timeline->node->memory, timeline->rollbacks, rollback);
}

void wf_timeline_on_rollback(struct wf_timeline *timeline, const weft_object *object,
                             const struct wf_record *first, const struct wf_event *straggler)
{
    weft_rollback rollback = {.rank = timeline->node->rank,
                              .sender_rank = -1,
                              .object = object->id,
                              .seconds = now_of(timeline),
                              .time = first->input->time};
    if (straggler && straggler->sender != WEFT_HOST) {
        rollback.sender_rank = timeline->owners[straggler->sender];
        rollback.sender = straggler->sender;
        rollback.time = straggler->time;
        rollback.sent_seconds =
            fmin(sighting_of(timeline, straggler->sender, straggler->sequence)->sent_at, rollback.seconds);
    }
    for (const struct wf_record *record = first; record; record = record->newer, rollback.calls++)
        span_at(timeline, sighting_of(timeline, record->input->sender, record->input->sequence)->ran_at)
            ->work_undone += record->work;
    keep_rollback(timeline, rollback);
}
