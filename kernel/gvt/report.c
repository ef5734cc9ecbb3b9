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

struct wf_report wf_gvt_report(struct wf_rank *rank)
{
    struct wf_report report = {rank->gvt, rank->bound, 0, wf_gvt_flags(rank), rank->index, WEFT_HOST};
    if (rank->status)
        return report;
    const struct wf_leg *leg = &rank->leg;
    /* While looking for the first output, nothing may become final ahead of GVT's own time. */
    double lookahead = leg->stop_at_output || !rank->options->use_lookahead ? 0 : rank->sim->lookahead;
    struct wf_stamp cap = leg->stop_at_output ? wf_earlier(leg->goal, wf_output_earliest(rank)) : leg->goal;
    struct wf_stamp front = wf_schedule_floor(rank, &report.holder);
    report.floor = wf_earlier(front, cap);
    report.bound = wf_earlier(wf_effect(front, lookahead), cap);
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
