#include "gvt/gvt.h"

/* In the order of the "gvt" option's choices. */
static const struct wf_gvt_algorithm *const algorithms[] = {&wf_pgvt, &wf_mattern};

void wf_gvt_init(struct wf_gvt *gvt, struct wf_channels *channels, struct wf_gvt_client client, bool parallel)
{
    *gvt = (struct wf_gvt){
        .client = client, .node = channels->node, .channels = channels, .headway.channels = channels};
    if (!parallel)
        return;
    gvt->algorithm = algorithms[gvt->node->options->gvt];
    gvt->state = wf_resize(&gvt->node->memory, NULL, gvt->algorithm->state_size);
}

void wf_gvt_reset(struct wf_gvt *gvt, struct wf_stamp now)
{
    gvt->now = gvt->lbts = gvt->reach = now;
    gvt->estimate = (struct wf_report){.lvt = now, .lbts = now, .holder = WEFT_HOST};
    wf_headway_reset(&gvt->headway, now, gvt->algorithm == &wf_pgvt && gvt->node->options->use_lookahead);
    if (gvt->algorithm)
        gvt->algorithm->reset(gvt);
}

bool wf_gvt_advance(struct wf_gvt *gvt, const struct wf_report *estimate, struct wf_stamp goal)
{
    struct wf_stamp now = wf_earlier(wf_later(gvt->now, estimate->lvt), goal);
    struct wf_stamp lbts =
        estimate->lbts_rank == gvt->node->rank ? wf_report_reach(estimate) : estimate->lbts;
    bool rose = wf_before(gvt->now, now);
    gvt->node->counters.gvt_rounds += rose && gvt->algorithm;
    gvt->now = now;
    gvt->lbts = wf_earlier(wf_later(wf_later(gvt->lbts, lbts), now), goal);
    wf_headway_take_estimate(&gvt->headway, estimate);
    return rose;
}

void wf_gvt_cover(struct wf_report *report, struct wf_transit transit)
{
    report->lbts = wf_earlier(report->lbts, transit.stamp);
    if (wf_before(transit.stamp, report->lvt)) {
        report->lvt = transit.stamp;
        report->holder_rank = transit.peer;
        report->holder = transit.receiver;
    }
}
