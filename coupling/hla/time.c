/* Time management. The model runs as far as its inputs are known, whatever the logical time, and its outputs
 * go at once. The logical time moves only when the model must wait, and then so as to promise the most. */
#include <math.h>

#include "hla/federate.h"
#include "host/component.h"

/* The end of a run that has none. Sums with it stay finite. */
static const double far_future = 1e300;

/* An input of a later cycle is stamped a little after its time. If its effect is due a lookahead after that
 * time, the RTI must have been promised a little less. */
static const double share_of_lookahead_with_cycles = 1 - 0x1p-10;

void wc_hear_grant(weft_federate *federate, double time)
{
    federate->awaits_grant = false;
    federate->now = time;
    federate->promise = fmax(federate->promise, time + federate->lookahead_in_force);
}

/* The stamp up to which inputs must be known for the model's next step, and the least that its next output
 * can have. Outputs wait only for the cycles before theirs, and transitions for their own too. */
static double stamp_needed(const weft_sim *sim)
{
    double time = weft_next_time(sim);
    return isfinite(time) ? wc_stamp(time, (weft_next_time_step(sim) + 1) / 2) : INFINITY;
}

/* The most that can be added to `part` without passing `whole`, rounding and all. */
static double room(double part, double whole)
{
    double rest = fmax(whole - part, 0);
    while (rest > 0 && part + rest > whole)
        rest = nextafter(rest, 0);
    return rest;
}

/* A greater lookahead is promised at once. A lesser one takes back no promise. */
static void use_lookahead(weft_federate *federate, double lookahead)
{
    if (lookahead != federate->lookahead_in_force)
        wc_served(federate, federate->services->set_lookahead(federate->rti, lookahead));
    federate->lookahead_in_force = lookahead;
    federate->promise = fmax(federate->promise, federate->now + lookahead);
}

/* If the model may output at `needed`, no more than that can be promised. Advance to a lookahead before it,
 * and if that did not make it safe, go the rest of the way with none. */
static void ask_for_time(weft_federate *federate, double needed, bool may_output)
{
    double lookahead =
        federate->report.lookahead * (federate->cycles_possible ? share_of_lookahead_with_cycles : 1);
    double goal = may_output ? room(lookahead, needed) : needed;
    if (goal > federate->now && !federate->held_count) {
        use_lookahead(federate, lookahead);
    } else {
        double sure = fmin(lookahead, room(federate->now, needed));
        if (federate->now + sure > federate->promise)
            use_lookahead(federate, sure);
        use_lookahead(federate, 0);
        /* Held inputs have the stamp of the logical time, and more with that stamp may come. */
        goal = federate->held_count ? wc_stamp(federate->now, 1) : needed;
    }
    federate->waiting_since = wc_seconds();
    federate->report.time_requests++;
    federate->report.zero_lookahead_requests += federate->lookahead_in_force == 0;
    federate->awaits_grant = wc_served(federate, federate->services->request(federate->rti, goal));
}

/* A federate that is slow cannot be told from one that hangs, so this is no failure. */
void wc_report_long_wait(weft_federate *federate)
{
    const char *end;
    double patience = wc_read_number(weft_get(federate->sim, "stall-seconds"), &end);
    if (patience <= 0 || wc_seconds() - federate->waiting_since < patience)
        return;
    federate->waiting_since = wc_seconds();
    weft_log(federate->sim, "another federate has kept this one waiting for %g s, near time %.10g", patience,
             federate->safe);
}

/* Whole times if all their cycles are safe, and else the safe cycles of the next one. */
static struct wc_verdict run_what_is_safe(weft_federate *federate)
{
    double next = weft_next_time(federate->sim);
    uint64_t cycles = wc_cycles_between(next, federate->safe);
    if (cycles < WC_MOST_CYCLES) {
        federate->open_time = next;
        return (struct wc_verdict){WEFT_BUSY, 2 * (uint32_t)cycles + 1, next};
    }
    federate->open_time = NAN;
    double whole = isinf(federate->safe) ? INFINITY : wc_stamp(next, cycles - WC_MOST_CYCLES);
    return (struct wc_verdict){WEFT_BUSY, WC_WHOLE_TIME, fmin(whole, federate->about.until)};
}

/* An RTI may report a lost connection only by lifting every bound. A Weft regulates until it resigns, so that
 * this can be told from the end. */
static bool may_run_unbounded(weft_federate *federate)
{
    if (!wc_none_has_just_left(federate))
        return false;
    if (federate->greetings)
        wc_federate_fail(federate, "the connection to the RTI was lost");
    else if (federate->was_bounded)
        weft_log(federate->sim,
                 "warning: no other federate regulates time after %.15g: they have stopped, or the RTI has",
                 federate->safe);
    return !federate->failure;
}

struct wc_verdict wc_manage_time(weft_federate *federate)
{
    static const struct wc_verdict wait = {WEFT_IDLE};
    weft_sim *sim = federate->sim;
    double until = federate->about.until, least;
    if (weft_granted(sim) >= until) {
        use_lookahead(federate, 2 * far_future);
        if (wc_none_has_just_left(federate))
            wc_begin_ending(federate);
        return wait;
    }
    if (!wc_served(federate, federate->services->least_incoming(federate->rti, &least)))
        return wait;
    if (isinf(least) && !isinf(federate->safe) && !may_run_unbounded(federate))
        return wait;
    federate->was_bounded = isfinite(least);
    federate->safe = fmax(federate->safe, fmax(least, federate->now));
    wc_release_inputs(federate);
    if (federate->failure)
        return wait;

    bool has_work = weft_next_time(sim) <= fmin(until, far_future);
    double needed = has_work ? stamp_needed(sim) : wc_stamp(fmin(until, far_future), WC_MOST_CYCLES);
    if (needed > federate->safe) {
        ask_for_time(federate, needed, has_work);
        return wait;
    }
    return has_work ? run_what_is_safe(federate) : (struct wc_verdict){WEFT_BUSY, WC_WHOLE_TIME, until};
}
