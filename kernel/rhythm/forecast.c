/* Sending events a few beats before the calls that will make them.
 *
 * An object that has sent another rank the same event at every beat, or every other, will probably do so
 * again. That event is sent now, and put on the lazy queue as though its call had run and been undone. If the
 * call does send it, it has had several beats to travel in. If not it is cancelled, as any lazy send is.
 *
 * Invariant: a forecast waits on an event that the object has just sent itself, and is at least a lookahead
 * later. So GVT and LBTS cover it just as they would the real send. */
#include <string.h>

#include "rhythm/rhythm.h"

/* Only a rank with few busy objects and small events is held up by latency. */
enum { MOST_HISTORIES = 32, HISTORIES_A_MEGABYTE = 16, MOST_SENDS = 4, LARGEST_SEND = 104 };
/* A beat with so many events' work on the rank hides any latency, and a wrong forecast would undo much. */
enum { LONG_BEAT = 768, BEATS_AVERAGED = 8 };
enum { CALLS_KEPT = 4, STALE_BEATS = 64 };
/* The longer an object has repeated itself, the further ahead its sends are forecast. */
enum { FEWEST_AHEAD = 4, MOST_AHEAD = 32, REPEATS_A_CALL_AHEAD = 4, REPEATS_TO_STAND = 3 };
enum { WAITED_FOR = 8 }; /* forecasts for fewer calls ahead than this may soon be needed */

/* The virtual cluster's price of copying or comparing a send, in events. */
static const double send_cost = 0.02;

/* It has no padding, so two can be compared as bytes. */
struct past_send {
    double delay;
    uint64_t place; /* among all that its call sent */
    weft_id receiver;
    uint32_t size;
    char data[LARGEST_SEND];
};

struct past_call {
    double time;
    uint64_t all_sends;
    size_t count; /* of those kept */
    struct past_send sends[MOST_SENDS];
};

struct wf_send_history {
    uint32_t local; /* whose it is */
    uint32_t latest;
    uint32_t repeats;                   /* calls in a row that sent what the last but one had */
    uint32_t ahead;                     /* the coming calls that have been forecast */
    double work_then, work_a_beat;      /* the rank's: at the latest call, and lately between two */
    struct past_call calls[CALLS_KEPT]; /* a ring */
};

static struct past_call *call_before(struct wf_send_history *history, uint32_t calls)
{
    return &history->calls[(history->latest - calls) % CALLS_KEPT];
}

/* If it knew how small the size is, GCC would use a string instruction, which is slow to start. */
static void copy_data(void *to, const void *from, size_t size)
{
    __asm__("" : "+r"(size));
    memcpy(to, from, size);
}

static void forget_call(struct past_call *call)
{
    call->time = -INFINITY;
    call->all_sends = call->count = 0;
}

/* The place of one that is new or whose object has fallen quiet, or MOST_HISTORIES. */
static size_t spare_history(struct wf_rhythms *rhythms, double now)
{
    struct wf_node *node = rhythms->canceller->node;
    size_t count = rhythms->histories.count;
    for (size_t i = 0; i < count; i++) {
        struct wf_rhythm *owner = &rhythms->objects.items[rhythms->histories.items[i]->local];
        if (owner->steady < WF_STEADY || now - owner->time > STALE_BEATS * (double)owner->beat) {
            owner->history = 0;
            return i;
        }
    }
    double limit = node->options->memory_mb;
    if (count == MOST_HISTORIES || (limit > 0 && (double)count >= HISTORIES_A_MEGABYTE * limit))
        return MOST_HISTORIES;
    WF_PUSH(&node->memory, rhythms->histories,
            wf_resize(&node->memory, NULL, sizeof(struct wf_send_history)));
    return count;
}

static void begin_history(struct wf_rhythms *rhythms, const weft_object *object, double now)
{
    size_t place = spare_history(rhythms, now);
    if (place == MOST_HISTORIES)
        return;
    struct wf_send_history *history = rhythms->histories.items[place];
    history->local = object->local;
    history->repeats = history->ahead = 0;
    history->work_then = rhythms->canceller->node->counters.work;
    history->work_a_beat = 0;
    for (size_t i = 0; i < CALLS_KEPT; i++)
        forget_call(&history->calls[i]);
    rhythms->objects.items[object->local].history = (uint8_t)(place + 1);
}

/* A call that runs again takes the place of those that were undone. */
static struct past_call *add_call(struct wf_send_history *history, double now)
{
    for (struct past_call *undone; (undone = call_before(history, 0))->time >= now; history->latest--) {
        forget_call(undone);
        history->ahead = 0;
    }
    history->latest++;
    struct past_call *call = call_before(history, 0);
    call->time = now;
    call->count = 0;
    return call;
}

static bool is_worth_keeping(const struct wf_canceller *canceller, const struct wf_event *event)
{
    return wf_is_remote(canceller, event->receiver) && event->size <= LARGEST_SEND && !event->step;
}

static bool is_same_send(const struct past_send *a, const struct past_send *b)
{
    return !memcmp(a, b, offsetof(struct past_send, data) + b->size);
}

static bool is_repeat(const struct past_call *call, const struct past_call *before)
{
    bool same = call->all_sends == before->all_sends && call->count == before->count;
    for (size_t i = 0; same && i < call->count; i++)
        same = is_same_send(&call->sends[i], &before->sends[i]);
    return same;
}

void wf_forecast_learn(struct wf_rhythms *rhythms, const struct wf_call *call, const weft_object *object,
                       const struct wf_event *first_remote)
{
    const struct wf_rhythm *rhythm = &rhythms->objects.items[object->local];
    if (!rhythm->history && first_remote && is_worth_keeping(rhythms->canceller, first_remote))
        begin_history(rhythms, object, call->now.time);
    if (!rhythm->history)
        return;
    struct wf_send_history *history = rhythms->histories.items[rhythm->history - 1];
    struct past_call *past = add_call(history, call->now.time);
    past->all_sends = wf_sends_of(call, object);
    for (const struct wf_event *event = first_remote; event && past->count < MOST_SENDS;
         event = event->next) {
        if (!is_worth_keeping(rhythms->canceller, event))
            continue;
        struct past_send *send = &past->sends[past->count++];
        send->delay = event->time - past->time;
        send->place = event->sequence - call->sent->sequence;
        send->receiver = event->receiver;
        send->size = event->size;
        copy_data(send->data, event->data, event->size);
    }
    history->repeats = is_repeat(past, call_before(history, 2)) ? history->repeats + 1 : 0;
    wf_spend(call->node, send_cost * (double)past->count);
}

static bool was_sent(const struct past_call *call, const struct past_send *send)
{
    for (size_t i = 0; i < call->count; i++)
        if (is_same_send(&call->sends[i], send))
            return true;
    return false;
}

/* The event by which the object will run at its next beat, if this call has sent one. */
static struct wf_event *next_cause(const struct wf_call *call, const weft_object *object, float beat)
{
    struct wf_event *event = call->sent;
    while (event && (event->receiver != object->id || event->is_timer ||
                     (float)(event->time - call->now.time) != beat))
        event = event->next;
    return event;
}

/* What a coming call is expected to do. */
struct coming_call {
    double time;
    uint64_t sequence;                           /* of its first send */
    const struct past_call *pattern, *precedent; /* it sends what both of these did */
};

static struct wf_event *new_forecast(struct wf_node *node, const weft_object *object,
                                     const struct coming_call *coming, const struct past_send *send)
{
    struct wf_event *event = wf_take(&node->memory, sizeof *event + send->size);
    *event = (struct wf_event){.time = coming->time + send->delay,
                               .sender = object->id,
                               .sequence = coming->sequence + send->place,
                               .receiver = send->receiver,
                               .size = send->size};
    copy_data(event->data, send->data, send->size);
    return event;
}

static bool is_covered(double time, double cause_time, const weft_object *object)
{
    return time > cause_time && time >= cause_time + object->group->type.lookahead && !isinf(time);
}

/* Takes the event's twin out of a list, if it has one. */
static struct wf_event *take_twin(struct wf_event **list, const struct wf_event *event)
{
    while (*list && !wf_lazy_same_event(*list, event))
        list = &(*list)->sibling;
    struct wf_event *twin = *list;
    if (twin)
        *list = twin->sibling;
    return twin;
}

/* An object's forecasts while they are brought up to date. */
struct revision {
    struct wf_rhythms *rhythms;
    const weft_object *object;
    struct wf_send_history *history;
    struct wf_later_sends standing,
        doubtful; /* one that is forecast again goes from the second to the first */
};

static void add_forecast(struct revision *revision, struct wf_event *event)
{
    struct wf_canceller *canceller = revision->rhythms->canceller;
    struct wf_later_sends *standing = &revision->standing;
    struct wf_event *twin = take_twin(&revision->doubtful.first, event);
    if (twin) {
        wf_event_free(&canceller->node->memory, event);
        event = twin;
    } else {
        wf_channels_send_event(canceller->channels, canceller->owners[event->receiver], event, false);
        canceller->node->counters.forecasts++;
        revision->rhythms->awaited |= revision->history->ahead < WAITED_FOR;
    }
    /* Only the first of those that stand is checked, so it must be the earliest. */
    if (standing->first && event->time < standing->last->time)
        revision->history->repeats = 0;
    event->sibling = NULL;
    *(standing->first ? &standing->last->sibling : &standing->first) = event;
    standing->last = event;
}

static void forecast_call(struct revision *revision, const struct coming_call *coming)
{
    struct wf_node *node = revision->rhythms->canceller->node;
    const weft_object *object = revision->object;
    wf_spend(node, send_cost * (double)coming->pattern->count);
    for (size_t i = 0; i < coming->pattern->count; i++) {
        const struct past_send *send = &coming->pattern->sends[i];
        if (is_covered(coming->time + send->delay, coming->time, object) && was_sent(coming->precedent, send))
            add_forecast(revision, new_forecast(node, object, coming, send));
    }
}

/* A memory limit allows so many calls ahead for each megabyte, which the histories share. */
static uint32_t most_ahead(const struct wf_rhythms *rhythms)
{
    double limit = rhythms->canceller->node->options->memory_mb;
    if (limit == 0)
        return MOST_AHEAD;
    double share = FEWEST_AHEAD * HISTORIES_A_MEGABYTE * limit / (double)rhythms->histories.count;
    return (uint32_t)fmin(fmax(share, FEWEST_AHEAD), MOST_AHEAD);
}

/* Forecasts go in batches, when a quarter of those out have come true, so that one packet takes several. */
static void forecast_calls(struct revision *revision, double now, const struct wf_event *cause)
{
    struct wf_send_history *history = revision->history;
    uint32_t wanted = FEWEST_AHEAD + history->repeats / REPEATS_A_CALL_AHEAD;
    uint32_t most = most_ahead(revision->rhythms);
    wanted = wanted < most ? wanted : most;
    if (history->ahead > wanted - wanted / 4)
        return;
    struct coming_call coming = {cause->time, revision->object->core.sequence};
    const double beat = cause->time - now;
    const uint64_t sends[] = {call_before(history, 0)->all_sends, call_before(history, 1)->all_sends};
    for (uint32_t ahead = 1, standing = history->ahead; ahead <= wanted; ahead++) {
        if (ahead > standing) {
            coming.pattern = call_before(history, ahead % 2);
            coming.precedent = call_before(history, ahead % 2 + 2);
            forecast_call(revision, &coming);
        }
        coming.time += beat;
        coming.sequence += sends[ahead % 2];
    }
    history->ahead = wanted;
}

/* Once a call. The rank counts its work by the batch, so it takes several beats to tell. */
static bool is_brisk(struct wf_send_history *history, const struct wf_node *node)
{
    history->work_a_beat +=
        (node->counters.work - history->work_then - history->work_a_beat) / BEATS_AVERAGED;
    history->work_then = node->counters.work;
    return history->work_a_beat < LONG_BEAT;
}

void wf_forecast_send(struct wf_rhythms *rhythms, const struct wf_call *call, weft_object *object,
                      struct wf_later_sends earlier)
{
    const struct wf_rhythm *rhythm = &rhythms->objects.items[object->local];
    struct wf_send_history *history = rhythms->histories.items[rhythm->history - 1];
    bool may_add = is_brisk(history, call->node) && rhythms->has_room;
    /* Sends that are still on the lazy queue are a forecast already. */
    bool may = rhythm->steady == WF_STEADY && !object->has_lazy_sends;
    struct wf_event *cause = may ? next_cause(call, object, rhythm->beat) : NULL;
    /* Its cause must be able to cancel each in time, and a beat is only steady to within rounding. */
    bool stand = cause && earlier.first && history->ahead && history->repeats >= REPEATS_TO_STAND &&
                 is_covered(earlier.first->time, cause->time, object);
    struct revision revision = {rhythms, object, history};
    *(stand ? &revision.standing : &revision.doubtful) = earlier;
    history->ahead = stand ? history->ahead - 1 : 0;
    /* While none may be added those that stand run out, and the lead must then grow again from little. */
    if (!may_add && history->repeats > REPEATS_TO_STAND)
        history->repeats = REPEATS_TO_STAND;
    if (cause && may_add)
        forecast_calls(&revision, call->now.time, cause);
    wf_lazy_cancel_later(rhythms->canceller, revision.doubtful);
    if (revision.standing.first)
        wf_lazy_hold_later(rhythms->canceller, object, cause, revision.standing);
}

void wf_forecast_forget(struct wf_rhythms *rhythms)
{
    while (rhythms->histories.count)
        wf_resize(&rhythms->canceller->node->memory, rhythms->histories.items[--rhythms->histories.count], 0);
}
