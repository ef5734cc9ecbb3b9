/* Mattern's GVT on non-blocking reductions. A round begins by changing colour, and repeats until every
 * packet of the old colour has arrived; packets of the new colour are covered by their senders. */
#include "gvt/gvt.h"

struct mattern {
    uint32_t colour;
    uint64_t sent[2], received[2]; /* by colour, since the leg began */
    struct wf_least least_new;
    int least_new_peer;
    bool reducing;
};

static void mattern_reset(struct wf_rank *rank)
{
    if (!rank->gvt_state)
        rank->gvt_state = wf_resize(&rank->memory, NULL, sizeof(struct mattern));
    *(struct mattern *)rank->gvt_state = (struct mattern){0};
}

static uint32_t mattern_sent(struct wf_rank *rank, struct wf_channel *channel)
{
    struct mattern *mattern = rank->gvt_state;
    mattern->sent[mattern->colour]++;
    if (wf_before(channel->least.stamp, mattern->least_new.stamp)) {
        mattern->least_new = channel->least;
        mattern->least_new_peer = channel->peer;
    }
    return mattern->colour;
}

static void mattern_received(struct wf_rank *rank, struct wf_channel *channel, uint32_t colour)
{
    (void)channel;
    ((struct mattern *)rank->gvt_state)->received[colour]++;
}

static void contribute(struct wf_rank *rank, struct mattern *mattern)
{
    struct wf_tally tally = {.report = wf_gvt_report(rank),
                             .sent = mattern->sent[!mattern->colour],
                             .received = mattern->received[!mattern->colour]};
    wf_gvt_cover(&tally.report, mattern->least_new, mattern->least_new_peer);
    rank->work_since_report = 0;
    mattern->reducing = rank->transport;
    if (rank->transport)
        rank->transport->reduce_start(rank->transport, &tally);
    else
        wf_leg_apply(rank, &tally.report);
}

static bool mattern_step(struct wf_rank *rank, bool idle)
{
    struct mattern *mattern = rank->gvt_state;
    if (!mattern->reducing) {
        if (!idle && !rank->suspended && rank->work_since_report < (double)rank->options->gvt_period)
            return false;
        wf_channel_flush(rank, true);
        mattern->colour = !mattern->colour;
        mattern->least_new.stamp = WF_NEVER;
        contribute(rank, mattern);
        return true;
    }
    struct wf_tally all;
    if (!rank->transport->reduce_done(rank->transport, &all))
        return false;
    mattern->reducing = false;
    if (all.sent == all.received)
        wf_leg_apply(rank, &all.report);
    else
        contribute(rank, mattern);
    return true;
}

const struct wf_gvt wf_mattern = {mattern_reset, mattern_step, mattern_sent, mattern_received, NULL};
