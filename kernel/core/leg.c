/* The life of a leg: its goal, the verdicts that move GVT towards it, and the drain that ends it.
 *
 * Every report is capped at the leg's goal, which is the end of some time. No event has such a stamp, so a
 * verdict that does is the end of the leg, and termination needs no protocol of its own. */
#include <string.h>

#include "core/schedule.h"
#include "core/sim.h"
#include "gvt/gvt.h"

enum { STOPPING = WF_PAUSE | WF_RECOVER, UNBALANCED = -1 };

void wf_leg_set_limits(struct wf_rank *rank)
{
    const weft_sim *sim = rank->sim;
    const struct wf_leg *leg = &rank->leg;
    struct wf_stamp limit = leg->stop_at_output ? wf_earlier(leg->goal, leg->first_output) : leg->goal;
    rank->unsaved_below = rank->bound;
    if (sim->sync == WF_SEQUENTIAL) {
        rank->unsaved_below = WF_NEVER;
    } else if (sim->sync == WF_CONSERVATIVE) {
        limit = wf_earlier(limit, rank->bound);
    } else {
        if (!(leg->flags & STOPPING))
            limit = wf_later(limit, (struct wf_stamp){limit.time + sim->host_lookahead, 0});
        if (rank->options->saving != WF_SAVE_AUTO)
            rank->unsaved_below = (struct wf_stamp){-INFINITY, 0};
    }
    rank->limit = wf_earlier(limit, leg->halt);
}

static struct wf_stamp first_stamp_after(double granted)
{
    return (struct wf_stamp){fmax(nextafter(granted, INFINITY), 0), 0};
}

/* Leaves the rank waiting for a request, with everything up to `granted` committed. */
void wf_leg_reset(struct wf_rank *rank, double granted)
{
    struct wf_leg *leg = &rank->leg;
    *leg = (struct wf_leg){.phase = WF_WAITING,
                           .lane = leg->lane,
                           .requested = leg->requested,
                           .granted = granted,
                           .next_time = leg->next_time,
                           .goal = wf_end_of(granted),
                           .first_output = WF_NEVER,
                           .halt = leg->halt};
    rank->gvt = rank->bound = leg->reach = first_stamp_after(granted);
    rank->verdict = (struct wf_report){rank->gvt, rank->bound, 0, 0, 0, WEFT_HOST};
    rank->view.gvt = rank->gvt.time;
    rank->view.gvt_step = 0;
    wf_channel_reset(rank);
    if (rank->gvt_protocol)
        rank->gvt_protocol->reset(rank);
    wf_leg_set_limits(rank);
}

void wf_leg_begin(struct wf_rank *rank, double until, bool stop_at_output)
{
    if (!rank->counters.events_committed)
        rank->origin = rank->gvt.time;
    rank->leg.phase = WF_RUNNING;
    rank->leg.requested = until;
    rank->leg.goal = wf_end_of(until);
    rank->leg.stop_at_output = stop_at_output;
    rank->gvt_moved_at = rank->stepped_at = wf_seconds(rank);
    wf_leg_set_limits(rank);
}

static void begin_drain(struct wf_rank *rank, bool undo)
{
    rank->leg.phase = WF_DRAINING;
    rank->leg.balanced_at = (uint64_t)UNBALANCED;
    if (rank->status)
        return;
    wf_fossil_collect(rank);
    if (undo)
        wf_rollback_all(rank, rank->gvt);
}

/* A leg that goes nowhere, and only undoes speculation. */
void wf_leg_settle(struct wf_rank *rank)
{
    begin_drain(rank, true);
}

void wf_leg_apply(struct wf_rank *rank, const struct wf_report *verdict)
{
    struct wf_leg *leg = &rank->leg;
    struct wf_stamp reach = wf_report_reach(verdict);
    struct wf_stamp bound =
        wf_later(rank->bound, verdict->bound_rank == rank->index ? reach : verdict->bound);
    leg->reach = wf_later(leg->reach, reach);
    /* Until the reach has moved some rank has yet to report, and stopping would commit nothing. */
    uint32_t stopping =
        wf_before(first_stamp_after(leg->granted), leg->reach) ? verdict->flags & STOPPING : 0;
    /* Nothing at or past the reach is final on any rank, so all of them can stop at its time. */
    if (stopping)
        leg->goal = wf_earlier(leg->goal, wf_end_of(leg->reach.time));
    leg->flags |= stopping | (verdict->flags & WF_MARKS);
    rank->verdict = *verdict;
    if (verdict->flags & WF_ABORT) {
        leg->goal = wf_end_of(leg->granted);
        begin_drain(rank, false);
        return;
    }

    struct wf_stamp gvt = wf_earlier(wf_later(rank->gvt, verdict->floor), leg->goal);
    if (wf_before(rank->gvt, gvt)) {
        rank->gvt_moved_at = rank->stepped_at;
        rank->counters.gvt_rounds += rank->gvt_protocol != NULL;
    }
    rank->gvt = gvt;
    rank->bound = wf_earlier(wf_later(bound, gvt), leg->goal);
    wf_leg_set_limits(rank);
    if (rank->status) {
        if (gvt.step == WF_STEP_END)
            begin_drain(rank, false);
        return;
    }
    if (rank->options->audit && rank->clock && rank->index == 0)
        wf_gvt_audit(rank);
    if (rank->options->profile)
        wf_gvt_sample(rank);
    rank->view.gvt = gvt.time;
    rank->view.gvt_step = gvt.step;
    rank->view.shared = verdict->shared;
    if (gvt.step == WF_STEP_END) {
        leg->goal = gvt;
        begin_drain(rank, leg->flags & WF_RECOVER);
    } else if (rank->throttle && rank->throttle->on_gvt) {
        rank->throttle->on_gvt(rank->throttle_state, &rank->view);
    }
}

static void end_leg(struct wf_rank *rank, const struct wf_tally *all)
{
    struct wf_leg ended = rank->leg;
    rank->leg.lane = ended.lane == WF_LANE_EVEN_LEG ? WF_LANE_ODD_LEG : WF_LANE_EVEN_LEG;
    rank->leg.next_time = all->report.floor.time;
    if (all->status) {
        rank->status = (weft_status)all->status;
        memcpy(rank->error, all->error, sizeof rank->error);
        wf_sim_fail(rank->sim, rank->status, rank->error);
        rank->leg.phase = WF_WAITING;
        return;
    }
    wf_leg_reset(rank, ended.goal.time);
    bool found_output = ended.stop_at_output && all->report.bound.time <= ended.goal.time;
    bool short_of_request = ended.goal.time < ended.requested && !found_output;
    if (ended.flags & WF_PAUSE) {
        atomic_store(&rank->sim->pause, false);
        rank->sim->pause_owed = !short_of_request;
    }
    if (!short_of_request)
        rank->leg.requested = ended.goal.time;
    if (ended.flags & WF_RECOVER) {
        rank->counters.memory_recoveries++;
        wf_budget_enforce(rank);
    }
    /* The host asked for neither a recovery nor a stop at an output that was then rolled back. */
    if (short_of_request && !(ended.flags & WF_PAUSE) && (ended.flags & WF_RECOVER || ended.stop_at_output))
        wf_leg_begin(rank, ended.requested, ended.stop_at_output);
}

/* The least time of anything not committed, whether it is queued or has run speculatively. */
static struct wf_stamp next_stamp(struct wf_rank *rank)
{
    wf_schedule_tidy(rank);
    struct wf_stamp next = wf_schedule_front(rank);
    for (size_t i = 0; i < rank->ledger.count; i++)
        if (rank->ledger.items[i].record)
            next = wf_earlier(next, wf_event_stamp(rank->ledger.items[i].events));
    return next;
}

/* Anti-messages may still breed more, so the network is empty only when two rounds in a row count the
 * same packets as sent and as received. Returns whether anything happened. */
bool wf_leg_drain(struct wf_rank *rank)
{
    struct wf_leg *leg = &rank->leg;
    struct wf_tally tally;
    if (leg->reducing) {
        if (!rank->transport->reduce_done(rank->transport, &tally))
            return false;
        leg->reducing = false;
        if (tally.sent == tally.received && tally.sent == leg->balanced_at)
            end_leg(rank, &tally);
        else
            leg->balanced_at = tally.sent == tally.received ? tally.sent : (uint64_t)UNBALANCED;
        return true;
    }
    /* Here the report's floor is the next event, and its bound the first output. */
    tally = (struct wf_tally){.report = {rank->status ? WF_NEVER : next_stamp(rank), leg->first_output},
                              .sent = leg->sent,
                              .received = leg->received,
                              .status = rank->status,
                              .failed_rank = rank->index};
    memcpy(tally.error, rank->error, sizeof tally.error);
    leg->reducing = rank->transport;
    if (rank->transport)
        rank->transport->reduce_start(rank->transport, &tally);
    else
        end_leg(rank, &tally);
    return true;
}
