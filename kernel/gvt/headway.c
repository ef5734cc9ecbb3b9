#include "gvt/headway.h"

void wf_headway_reset(struct wf_headway *headway, struct wf_stamp now, bool is_on)
{
    *headway = (struct wf_headway){headway->channels, is_on, now, .exposed = {now}};
    headway->channels->earliest_sent = WF_NEVER;
}

uint32_t wf_headway_note_report(struct wf_headway *headway)
{
    if (!headway->is_on)
        return 0;
    struct wf_channels *channels = headway->channels;
    struct wf_stamp *latest = &headway->exposed[headway->serial++ % WF_REMEMBERED_REPORTS];
    *latest = wf_earlier(*latest, channels->earliest_sent);
    headway->bound = wf_earlier(headway->bound, wf_effect(channels->earliest_sent, 0));
    channels->earliest_sent = WF_NEVER;
    headway->exposed[headway->serial % WF_REMEMBERED_REPORTS] = wf_channels_least(channels, true).stamp;
    return headway->serial;
}

void wf_headway_take_estimate(struct wf_headway *headway, const struct wf_report *estimate)
{
    uint32_t age = headway->serial - estimate->serial;
    if (!headway->is_on || estimate->lbts_rank != headway->channels->node->rank ||
        age >= WF_REMEMBERED_REPORTS)
        return;
    struct wf_stamp exposed = WF_NEVER;
    for (uint32_t i = 0; i <= age; i++)
        exposed = wf_earlier(exposed, headway->exposed[(estimate->serial + i) % WF_REMEMBERED_REPORTS]);
    headway->bound = wf_later(headway->bound, wf_earlier(estimate->others, wf_effect(exposed, 0)));
}
