#include "core/schedule.h"
#include "core/sim.h"
#include "gvt/gvt.h"

uint32_t wf_gvt_flags(struct wf_rank *rank)
{
    bool pause = atomic_load_explicit(&rank->sim->pause, memory_order_relaxed);
    return wf_budget_flags(rank) | (rank->status ? WF_ABORT : 0) | (pause ? WF_PAUSE : 0) |
           (rank->leg.flags & WF_MARKS);
}

void wf_gvt_cover(struct wf_report *report, struct wf_least least, int holder_rank)
{
    report->bound = wf_earlier(report->bound, least.stamp);
    if (wf_before(least.stamp, report->floor)) {
        report->floor = least.stamp;
        report->holder_rank = holder_rank;
        report->holder = least.receiver;
    }
}

/* A leg can stop, for a pause or for memory, no sooner than the bound. So a long lookahead is used only as
 * far as about this many events reach, and never beyond the time run so far. */
enum { HORIZON_EVENTS = 1 << 16 };

static double usable_lookahead(const struct wf_rank *rank, double front)
{
    /* While looking for the first output, nothing may become final ahead of GVT's own time. */
    if (rank->leg.stop_at_output || !rank->options->use_lookahead)
        return 0;
    double share = HORIZON_EVENTS / (double)(rank->counters.events_committed + HORIZON_EVENTS);
    double horizon = share * (front - rank->origin);
    return horizon < rank->sim->lookahead ? horizon : rank->sim->lookahead;
}

struct wf_report wf_gvt_report(struct wf_rank *rank)
{
    struct wf_report report = {rank->gvt, rank->bound, 0, wf_gvt_flags(rank), rank->index, WEFT_HOST};
    if (rank->status)
        return report;
    const struct wf_leg *leg = &rank->leg;

    struct wf_stamp cap = leg->stop_at_output ? wf_earlier(leg->goal, wf_output_earliest(rank)) : leg->goal;
    struct wf_stamp front = wf_schedule_floor(rank, &report.holder);
    report.floor = wf_earlier(front, cap);
    report.bound_rank = rank->index;
    report.lookahead = usable_lookahead(rank, front.time);
    report.others = cap;
    report.bound = wf_earlier(wf_effect(front, report.lookahead), cap);
    for (size_t i = 0; i < rank->busy_channels.count; i++) {
        const struct wf_channel *channel = rank->busy_channels.items[i];
        wf_gvt_cover(&report, channel->least, channel->peer);
        for (size_t packet = 0; packet < channel->unacknowledged.count; packet++)
            wf_gvt_cover(&report, channel->unacknowledged.items[packet], channel->peer);
    }
    if (rank->throttle && rank->throttle->share)
        report.shared = rank->throttle->share(rank->throttle_state, &rank->view);
    return report;
}
