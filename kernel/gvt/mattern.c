/* Mattern's GVT on non-blocking reductions. A round begins by changing colour, and repeats until every
 * packet of the old colour has arrived; packets of the new colour are covered by their senders. */
#include "gvt/gvt.h"

struct mattern {
    uint32_t colour;
    uint64_t sent[2], received[2]; /* by colour, since the leg began */
    struct wf_transit least_new;
    bool reducing;
};

static uint32_t count_sent(void *context, struct wf_transit least)
{
    struct mattern *mattern = context;
    mattern->sent[mattern->colour]++;
    if (wf_before(least.stamp, mattern->least_new.stamp))
        mattern->least_new = least;
    return mattern->colour;
}

static void count_received(void *context, uint32_t colour)
{
    ((struct mattern *)context)->received[colour]++;
}

static void mattern_reset(struct wf_gvt *gvt)
{
    *(struct mattern *)gvt->state = (struct mattern){0};
    gvt->channels->watcher = (struct wf_packet_watcher){false, gvt->state, count_sent, count_received};
}

static void contribute(struct wf_gvt *gvt, struct mattern *mattern)
{
    struct wf_transport *transport = gvt->channels->transport;
    struct wf_reduction mine = {.report = gvt->client.report(gvt->client.context),
                                .sent = mattern->sent[!mattern->colour],
                                .received = mattern->received[!mattern->colour]};
    wf_gvt_cover(&mine.report, mattern->least_new);
    gvt->work_since_report = 0;
    mattern->reducing = transport;
    if (transport)
        transport->reduce_start(transport, &mine);
    else
        gvt->client.apply(gvt->client.context, &mine.report);
}

static bool mattern_step(struct wf_gvt *gvt, bool waiting)
{
    struct mattern *mattern = gvt->state;
    if (!mattern->reducing) {
        if (!waiting && gvt->work_since_report < (double)gvt->node->options->gvt_period)
            return false;
        wf_channels_flush(gvt->channels, INFINITY, true);
        mattern->colour = !mattern->colour;
        mattern->least_new = WF_NO_TRANSIT;
        contribute(gvt, mattern);
        return true;
    }
    struct wf_reduction all;
    if (!gvt->channels->transport->reduce_done(gvt->channels->transport, &all))
        return false;
    mattern->reducing = false;
    if (all.sent == all.received)
        gvt->client.apply(gvt->client.context, &all.report);
    else
        contribute(gvt, mattern);
    return true;
}

const struct wf_gvt_algorithm wf_mattern = {sizeof(struct mattern), mattern_reset, mattern_step, NULL};
