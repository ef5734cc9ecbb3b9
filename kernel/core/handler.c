/* What a handler may call, apart from its memory, which is in state/. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/hash.h"
#include "core/sim.h"

weft_id weft_self(const weft_object *self)
{
    return self->id;
}

void *weft_context(const weft_object *self)
{
    return self->group->context;
}

double weft_now(const weft_object *self)
{
    return self->rank->call.now.time;
}

void weft_charge(weft_object *self, double events)
{
    if (events > 0 && isfinite(events))
        self->rank->call.charge += events;
}

static void add_output(weft_object *self, enum wf_output_kind kind, const void *data, size_t size)
{
    struct wf_rank *rank = self->rank;
    struct wf_call *call = &rank->call;
    if (call->coasting)
        return;
    struct wf_output *output = wf_try(&rank->memory, sizeof *output + size);
    if (!output) {
        wf_fault(rank, WEFT_ERROR_MEMORY, "out of memory: rank %d cannot hold an output", rank->index);
        return;
    }
    *output =
        (struct wf_output){.stamp = call->now, .object = self->id, .size = (uint32_t)size, .kind = kind};
    if (size)
        memcpy(output->data, data, size);
    *(call->outputs.first ? &call->outputs.last->next : &call->outputs.first) = output;
    call->outputs.last = output;
}

static void WEFT_PRINTF(3, 0)
    add_message(weft_object *self, enum wf_output_kind kind, const char *format, va_list arguments)
{
    char text[WF_MESSAGE_SIZE];
    vsnprintf(text, sizeof text, format, arguments);
    add_output(self, kind, text, strlen(text) + 1);
}

void weft_warn(weft_object *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_message(self, WF_WARNING, format, arguments);
    va_end(arguments);
}

void weft_fail(weft_object *self, const char *format, ...)
{
    if (self->failed)
        return;
    self->failed = true;
    va_list arguments;
    va_start(arguments, format);
    add_message(self, WF_FAILURE, format, arguments);
    va_end(arguments);
}

void weft_emit(weft_object *self, const void *data, size_t size)
{
    if (size > WF_LARGEST_PAYLOAD || (size && !data))
        weft_fail(self, "an output of %zu bytes has no data or is over 1 GiB", size);
    else
        add_output(self, WF_OUTPUT, data, size);
}

static __attribute__((cold)) void refuse_step(weft_object *self)
{
    weft_fail(self, "a zero-delay loop has not ended after %u steps; raise max-steps if it is meant to",
              self->rank->call.next_step);
}

static __attribute__((cold)) void refuse_send(weft_object *self, weft_id to, double time, size_t size)
{
    const struct wf_rank *rank = self->rank;
    double now = rank->call.now.time, lookahead = self->group->type.lookahead;
    if (to >= rank->object_count)
        weft_fail(self, "sent to object %u, but there are only %zu", to, rank->object_count);
    else if (!isfinite(time))
        weft_fail(self, "sent an event whose time is %s", isnan(time) ? "not a number" : "infinite");
    else if (time < now)
        weft_fail(self, "sent an event into the past, for time %.17g", time);
    else if (to != self->id && time < now + lookahead && !rank->call.starting)
        weft_fail(self, "a send with delay %g breaks the declared lookahead of %g", time - now, lookahead);
    else if (time == now && rank->call.next_step >= rank->options->max_steps)
        refuse_step(self);
    else
        weft_fail(self, "a payload of %zu bytes has no data or is over 1 GiB", size);
}

static inline struct wf_event *new_event(struct wf_rank *rank, size_t size)
{
    struct wf_event *event = wf_try(&rank->memory, sizeof *event + size);
    if (!event)
        wf_fault(rank, WEFT_ERROR_MEMORY, "out of memory: rank %d cannot hold an event", rank->index);
    return event;
}

void *weft_payload(weft_object *self, size_t size)
{
    struct wf_rank *rank = self->rank;
    if (size > WF_LARGEST_PAYLOAD) {
        weft_fail(self, "a payload of %zu bytes is over 1 GiB", size);
        return NULL;
    }
    wf_draft_drop(rank);
    rank->draft = new_event(rank, size);
    if (!rank->draft)
        return NULL;
    rank->draft->size = (uint32_t)size;
    return rank->draft->data;
}

/* Only a block from outside the pools knows its own size, and so can be given back as a shorter event. */
static inline bool can_send_whole(const struct wf_event *draft, size_t size)
{
    return size > WF_POOLED && size >= draft->size - draft->size / 4;
}

void weft_send_at(weft_object *self, weft_id to, double time, const void *data, size_t size)
{
    struct wf_rank *rank = self->rank;
    struct wf_call *call = &rank->call;
    double now = call->now.time;
    double least = ((to == self->id) | call->starting) ? now : now + self->group->type.lookahead;
    uint32_t step = time == now ? call->next_step : 0;
    if (to >= rank->object_count || !(time >= least && time < INFINITY) || step >= rank->options->max_steps ||
        size > WF_LARGEST_PAYLOAD || (size && !data)) {
        refuse_send(self, to, time, size);
        return;
    }
    bool from_draft = size && rank->draft && data == rank->draft->data;
    if (from_draft && size > rank->draft->size) {
        weft_fail(self, "sent %zu bytes from a room of %u that weft_payload gave", size, rank->draft->size);
        return;
    }
    uint64_t sequence = self->core.sequence++;
    if (call->coasting)
        return;
    bool in_place = from_draft && can_send_whole(rank->draft, size);
    struct wf_event *event = in_place ? rank->draft : new_event(rank, size);
    if (!event)
        return;
    *event = (struct wf_event){.time = time + 0.0, /* never -0 */
                               .step = step,
                               .sender = self->id,
                               .sequence = sequence,
                               .receiver = to,
                               .size = (uint32_t)size};
    if (in_place)
        rank->draft = NULL;
    else if (size)
        memcpy(event->data, data, size);
    *call->sent_end = event;
    call->sent_end = &event->next;
}

void weft_send(weft_object *self, weft_id to, double delay, const void *data, size_t size)
{
    if (delay < 0) /* even one too small to move the time */
        weft_fail(self, "sent an event into the past, with delay %g", delay);
    else
        weft_send_at(self, to, self->rank->call.now.time + delay, data, size);
}

bool weft_next_step(weft_object *self)
{
    struct wf_call *call = &self->rank->call;
    if (call->starting) {
        weft_fail(self, "weft_next_step may not be called from init or unpack");
    } else if (call->next_step >= self->rank->options->max_steps) {
        refuse_step(self);
    } else {
        call->now.step = call->next_step++;
        call->has_spare_draw = false;
    }
    return !self->failed;
}

void weft_digest_add(weft_object *self, uint64_t term)
{
    self->core.digest += term;
}

void weft_digest(weft_object *self, const void *data, size_t size)
{
    self->core.digest += XXH3_64bits(data, size);
}

uint64_t weft_random_at(const weft_sim *sim, uint64_t stream, uint64_t index)
{
    return wf_random_word(sim->options.seed, stream, index);
}

/* A spare word lasts only for the call, so the count of pairs is all the state that a stream has. */
static inline uint64_t draw(weft_object *self)
{
    struct wf_call *call = &self->rank->call;
    call->has_spare_draw = !call->has_spare_draw;
    if (!call->has_spare_draw)
        return call->spare_draw;
    philox2x64_ctr_t pair = wf_random_pair(self->rank->options->seed, self->id, self->core.draws++);
    call->spare_draw = pair.v[1];
    return pair.v[0];
}

uint64_t weft_random_bits(weft_object *self)
{
    return draw(self);
}

double weft_random(weft_object *self)
{
    return wf_unit(draw(self));
}

/* The bias of the multiplication is below bound / 2^64. */
uint64_t weft_random_below(weft_object *self, uint64_t bound)
{
    return (uint64_t)(((__uint128_t)draw(self) * bound) >> 64);
}

double weft_random_exponential(weft_object *self, double mean)
{
    return 0.0 - mean * log(1 - wf_unit(draw(self)));
}

double weft_random_normal(weft_object *self, double mean, double deviation)
{
    double radius = sqrt(weft_random_exponential(self, 2));
    return mean + deviation * radius * cos(2 * M_PI * weft_random(self));
}
