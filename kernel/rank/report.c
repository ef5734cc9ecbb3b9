#include "rank/report.h"

uint32_t wf_rank_flags(struct wf_rank *rank)
{
    bool pause = atomic_load_explicit(&rank->controls->pause, memory_order_relaxed);
    return wf_budget_flags(&rank->budget) | wf_quota_flags(&rank->quota) |
           (rank->node.status ? WF_ABORT : 0) | (pause ? WF_PAUSE : 0) |
           (rank->release.marks_wanted ? WF_MARKS : 0) | (rank->gvt.headway.is_on ? WF_HEADWAY : 0) |
           (wf_balancer_wants_stop(rank->balancer) ? WF_BALANCE : 0);
}

/* A leg can stop, for a pause or for memory, no sooner than LBTS. So a long lookahead is used only as
 * far as about this many events reach, and never beyond the time run so far, which weft_stop() relies on. */
enum { HORIZON_EVENTS = 1 << 16 };

static double usable_lookahead(const struct wf_rank *rank, double front)
{
    /* While looking for the first output, nothing may become final ahead of GVT's own time. */
    if (rank->leg.stop_at_output || !rank->node.options->use_lookahead)
        return 0;
    double share = HORIZON_EVENTS / (double)(rank->node.counters.events_committed + HORIZON_EVENTS);
    double horizon = share * (front - rank->progress.origin);
    return wf_rank_has_all(rank) || horizon < rank->model->lookahead ? horizon : rank->model->lookahead;
}

/* Where the leg must end, as far as this rank knows. */
static struct wf_stamp cap_of(const struct wf_rank *rank)
{
    struct wf_stamp cap = wf_earlier(rank->leg.goal, wf_end_of(rank->release.stop));
    if (!rank->leg.stop_at_output)
        return cap;
    return wf_earlier(cap, wf_earlier(rank->release.first_output, wf_fossils_first_output(&rank->fossils)));
}

struct wf_report wf_rank_report(struct wf_rank *rank)
{
    struct wf_report report = {rank->gvt.now,       rank->gvt.lbts,  0,
                               wf_rank_flags(rank), rank->node.rank, WEFT_HOST};
    report.final = rank->gvt.lbts.time;
    if (rank->node.status)
        return report;
    struct wf_stamp cap = cap_of(rank), front = wf_input_least(&rank->input, &report.holder);
    report.lvt = wf_earlier(front, cap);
    report.lbts_rank = rank->node.rank;
    report.lookahead = usable_lookahead(rank, front.time);
    report.others = cap;
    report.lbts = wf_earlier(wf_effect(front, report.lookahead), cap);
    wf_gvt_cover(&report, wf_channels_least(&rank->channels, true));
    report.shared = wf_throttler_share(&rank->throttler);
    return report;
}
