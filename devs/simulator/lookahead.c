/* Atomics that declare a lookahead.
 *
 * An output that is sent when it is due has no delay, and gives the kernel nothing to work with. So such an
 * atomic wakes a lookahead before its next internal transition, and sends the output then, for the time when
 * it is due. At that time the output function runs again, and must put the same.
 *
 * Invariant: while the promise is not 0, `next` stays as it is. */
#include <float.h>

#include "simulator/simulator.h"

/* The output leaves this much of a lookahead late. It then follows every cycle of the last time that may
 * still change it, and a time advance that is short only by rounding does no harm. */
static const double slack = 0x1p-20;

double wd_kernel_lookahead(const weft_atomic *type)
{
    return type->lookahead * (1 - slack);
}

/* The last time from which the kernel lets a send reach `next`. */
static double sending_time(const weft_atomic *type, double next)
{
    double lookahead = wd_kernel_lookahead(type), time = next - lookahead;
    return time + lookahead > next ? nextafter(time, -INFINITY) : time;
}

static void set_promise(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator,
                        uint64_t promise)
{
    if (type->declares_writes)
        weft_will_write(self, &wd_extras_of(simulator)->promise, sizeof promise);
    wd_extras_of(simulator)->promise = promise;
}

static void send_ahead(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator)
{
    struct wd_output_call call = {WD_SEND_AHEAD, simulator->next};
    wd_call_output(weft_context(self), self, type, simulator, &call);
    set_promise(self, type, simulator, call.hash);
}

/* An internal transition that is too near to send for is still made, but must be silent. */
static void plan(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator, bool starting)
{
    if (!isfinite(simulator->next))
        return;
    double now = weft_now(self), wake = sending_time(type, simulator->next);
    if (wake <= now) {
        if (starting || now + wd_kernel_lookahead(type) <= simulator->next)
            send_ahead(self, type, simulator);
        wake = simulator->next;
    }
    weft_set_timer(self, WD_WAKING, wake, NULL, 0);
}

void wd_ahead_start(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator)
{
    simulator->next = wd_next_time(self, type, simulator, 0);
    plan(self, type, simulator, true);
}

bool wd_ahead_schedule(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator)
{
    double now = weft_now(self), next = wd_next_time(self, type, simulator, now);
    simulator->last = now;
    if (wd_extras_of(simulator)->promise) {
        /* Taking the elapsed time from what was left need not give the same sum to the last bit. */
        if (fabs(next - simulator->next) > slack * type->lookahead + 4 * DBL_EPSILON * simulator->next)
            weft_fail(self,
                      "an input moved the output that was due at %.15g to %.15g, which breaks the declared "
                      "lookahead of %g",
                      simulator->next, next, type->lookahead);
        return false;
    }
    bool planned = next == simulator->next;
    if (!planned && wd_is_waiting(simulator, now))
        weft_withdraw_timer(self, WD_WAKING);
    simulator->next = next;
    if (next > now && !planned)
        plan(self, type, simulator, false);
    return next == now;
}

void wd_ahead_wake(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator,
                   const weft_event *events, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (events[i].size)
            weft_send(self, weft_self(self), 0, events[i].data, events[i].size);
    if (type->lookahead > 0 && events->time < simulator->next && !wd_extras_of(simulator)->promise &&
        events->time == sending_time(type, simulator->next))
        plan(self, type, simulator, false);
}

void wd_ahead_confirm(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator)
{
    struct wd_output_call call = {WD_SENT_ALREADY, simulator->next};
    wd_call_output(weft_context(self), self, type, simulator, &call);
    uint64_t promise = wd_extras_of(simulator)->promise;
    double notice = simulator->next - simulator->last;
    if (call.hash != promise && !promise && notice < type->lookahead)
        weft_fail(self, "an output %.15g after a transition breaks the declared lookahead of %.15g, by %g",
                  notice, type->lookahead, type->lookahead - notice);
    else if (call.hash != promise)
        weft_fail(
            self,
            "the output is not what it was a lookahead of %g before: an input changed it, or it depends "
            "on the time, a random draw or a struct's padding",
            type->lookahead);
    set_promise(self, type, simulator, 0);
}
