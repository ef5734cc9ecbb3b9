/* A handler's sends. */
#include <string.h>

#include "object/ration.h"

enum { ROUNDING_ERRORS = 1024 }; /* a shortfall of up to so many in the last place is put down to rounding */

/* The gap between a time and the next that a double can hold. */
static double resolution_at(double time)
{
    return nextafter(time, INFINITY) - time;
}

static __attribute__((cold)) void refuse_step(weft_object *self)
{
    weft_fail(
        self,
        "a zero-delay loop has not ended after %u steps; raise max-steps if it is meant to. At this time "
        "any delay under %.2g is rounded to zero",
        self->call->next_step, resolution_at(self->call->now.time) / 2);
}

static __attribute__((cold)) void refuse_lost_delay(weft_object *self, double delay)
{
    weft_fail(
        self,
        "a delay of %g is lost in rounding, as times here are %.2g apart, so time has stood still for %u "
        "steps; use a larger delay, or an origin nearer to the times of interest",
        delay, resolution_at(self->call->now.time), self->call->next_step);
}

static __attribute__((cold)) void refuse_short_delay(weft_object *self, double time)
{
    double now = self->call->now.time, lookahead = self->group->type.lookahead, least = now + lookahead;
    if (least - time > ROUNDING_ERRORS * resolution_at(least) || isinf(least))
        weft_fail(self, "a send with delay %.15g breaks the declared lookahead of %.15g, by %g", time - now,
                  lookahead, least - time);
    else
        weft_fail(
            self,
            "a send for time %.17g breaks the declared lookahead of %g by %.2g, through rounding: now plus "
            "the lookahead is %.17g. Send by delay, count time in whole numbers, or declare a little less",
            time, lookahead, least - time, least);
}

static __attribute__((cold)) void refuse_send(weft_object *self, weft_id to, double time, size_t size)
{
    const struct wf_call *call = self->call;
    double now = call->now.time, lookahead = self->group->type.lookahead;
    if (to >= call->object_count)
        weft_fail(self, "sent to object %u, but there are only %zu", to, call->object_count);
    else if (!isfinite(time))
        weft_fail(self, "sent an event whose time is %s", isnan(time) ? "not a number" : "infinite");
    else if (time < now)
        weft_fail(self, "sent an event into the past, for time %.17g", time);
    else if (to != self->id && time < now + lookahead && !call->starting)
        refuse_short_delay(self, time);
    else if (time == now && call->next_step >= call->node->options->max_steps)
        refuse_step(self);
    else
        weft_fail(self, "a payload of %zu bytes has no data or is over 1 GiB", size);
}

void *weft_payload(weft_object *self, size_t size)
{
    WF_UNINTERRUPTED(call, self);
    if (size > WF_LARGEST_PAYLOAD) {
        weft_fail(self, "a payload of %zu bytes is over 1 GiB", size);
        return NULL;
    }
    wf_call_drop_draft(call);
    call->draft = wf_ration_take_block(call, sizeof *call->draft, size, "an event");
    if (!call->draft)
        return NULL;
    call->draft->size = (uint32_t)size;
    return call->draft->data;
}

/* Only a block from outside the pools knows its own size, and so can be given back as a shorter event. */
static inline bool can_send_whole(const struct wf_event *draft, size_t size)
{
    return size > WF_POOLED && size >= draft->size - draft->size / 4;
}

void weft_send_at(weft_object *self, weft_id to, double time, const void *data, size_t size)
{
    WF_UNINTERRUPTED(call, self);
    double now = call->now.time;
    double least = ((to == self->id) | call->starting) ? now : now + self->group->type.lookahead;
    uint32_t step = time == now ? call->next_step : 0;
    if (to >= call->object_count || !(time >= least && time < INFINITY) ||
        step >= call->node->options->max_steps || size > WF_LARGEST_PAYLOAD || (size && !data)) {
        refuse_send(self, to, time, size);
        return;
    }
    bool from_draft = size && call->draft && data == call->draft->data;
    if (from_draft && size > call->draft->size) {
        weft_fail(self, "sent %zu bytes from a room of %u that weft_payload gave", size, call->draft->size);
        return;
    }
    uint64_t sequence = self->core.sequence++;
    if (call->coasting)
        return;
    bool in_place = from_draft && can_send_whole(call->draft, size) && wf_ration_covers(call, 0);
    struct wf_event *event = in_place ? call->draft : wf_ration_take(call, sizeof *event, size, "an event");
    if (!event)
        return;
    *event = (struct wf_event){.time = time + 0.0, /* never -0 */
                               .step = step,
                               .sender = self->id,
                               .sequence = sequence,
                               .receiver = to,
                               .size = (uint32_t)size};
    *call->sent_end = event;
    call->sent_end = &event->next;
    atomic_signal_fence(memory_order_seq_cst); /* linked first, so a crash on bad `data` loses no memory */
    if (in_place)
        call->draft = NULL;
    else if (size)
        memcpy(event->data, data, size);
}

void weft_send(weft_object *self, weft_id to, double delay, const void *data, size_t size)
{
    const struct wf_call *call = self->call;
    double time = call->now.time + delay;
    if (delay < 0) /* even one too small to move the time */
        weft_fail(self, "sent an event into the past, with delay %g", delay);
    else if (time == call->now.time && delay > 0 && call->next_step >= call->node->options->max_steps)
        refuse_lost_delay(self, delay);
    else
        weft_send_at(self, to, time, data, size);
}

static void request_timer(weft_object *self, uint64_t key, struct wf_event *timer)
{
    WF_UNINTERRUPTED(call, self);
    __typeof__(call->timer_requests) *requests = &call->timer_requests;
    if (requests->count == requests->capacity) {
        size_t capacity = 2 * requests->capacity + 4, size = capacity * sizeof *requests->items;
        struct wf_timer_request *items = wf_ration_covers(call, size)
                                             ? wf_memory_resize(&call->node->memory, requests->items, size)
                                             : NULL;
        if (!items) {
            wf_call_starve(call, sizeof *items, "a timer");
            return;
        }
        requests->items = items;
        requests->capacity = capacity;
    }
    if (timer) {
        timer->is_timer = true;
        timer->key = key;
        timer->serial = (uint32_t)requests->count;
    }
    requests->items[requests->count++] = (struct wf_timer_request){key, timer};
    self->has_timers = true;
}

void weft_set_timer(weft_object *self, uint64_t key, double time, const void *data, size_t size)
{
    struct wf_event **timer = self->call->sent_end;
    weft_send_at(self, self->id, time, data, size);
    if (*timer)
        request_timer(self, key, *timer);
}

void weft_withdraw_timer(weft_object *self, uint64_t key)
{
    if (self->has_timers && !self->call->coasting)
        request_timer(self, key, NULL);
}

bool weft_skip_steps(weft_object *self, uint32_t count)
{
    struct wf_call *call = self->call;
    if (call->starting) {
        weft_fail(self, "weft_next_step may not be called from init or unpack");
    } else if ((uint64_t)call->next_step + count > call->node->options->max_steps) {
        refuse_step(self);
    } else if (count) {
        call->next_step += count;
        call->now.step = call->next_step - 1;
        call->has_spare_draw = false;
    }
    return !self->failed;
}

bool weft_next_step(weft_object *self)
{
    return weft_skip_steps(self, 1);
}
