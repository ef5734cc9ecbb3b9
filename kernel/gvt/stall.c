#include "gvt/stall.h"

enum { NOBODY = -1 };

static void call_roll(struct wf_stall *stall, const struct wf_gvt *gvt)
{
    struct wf_node *node = gvt->node;
    if (!stall->silent)
        stall->silent = wf_resize(&node->memory, NULL, (size_t)node->ranks);
    for (int peer = 0; peer < node->ranks; peer++) {
        stall->silent[peer] = peer != node->rank && (node->rank == 0 || peer == 0);
        if (stall->silent[peer])
            wf_channels_send_control(gvt->channels, peer, WF_MESSAGE_ROLL_CALL, NULL, 0);
    }
}

void wf_stall_receive(struct wf_stall *stall, const struct wf_gvt *gvt, int from, enum wf_message_kind kind)
{
    if (kind == WF_MESSAGE_ROLL_CALL)
        wf_channels_send_control(gvt->channels, from, WF_MESSAGE_PRESENT, NULL, 0);
    else
        stall->silent[from] = false;
}

static void name_holder(const struct wf_stall *stall, const struct wf_gvt *gvt, double now)
{
    const struct wf_node *node = gvt->node;
    int silent = NOBODY;
    for (int peer = node->ranks - 1; peer >= 0; peer--)
        if (stall->silent[peer])
            silent = peer;
    if (silent == NOBODY && node->rank != 0)
        return;
    char name[WF_MESSAGE_SIZE / 4] = "";
    if (gvt->estimate.holder != WEFT_HOST)
        weft_describe(node->sim, gvt->estimate.holder, name, sizeof name);
    weft_log(node->sim, "GVT has stood at %.15g for %.1f s: rank %d holds it%s%s%s", gvt->now.time,
             now - stall->gvt_moved_at, silent == NOBODY ? gvt->estimate.holder_rank : silent,
             silent == NOBODY ? "" : " and does not answer", *name ? "; the earliest event is for " : "",
             name);
}

/* Half of the patience passes before the roll call, and half after it. */
void wf_stall_watch(struct wf_stall *stall, const struct wf_gvt *gvt, double now)
{
    const struct wf_node *node = gvt->node;
    if (node->clock || node->rank > 1)
        return;
    double patience = node->options->stall_seconds;
    double since = fmax(stall->gvt_moved_at, fmax(stall->roll_called_at, stall->told_at));
    if (patience <= 0 || now - since < patience / 2)
        return;
    if (since == stall->roll_called_at) {
        stall->told_at = now;
        name_holder(stall, gvt, now);
    } else {
        stall->roll_called_at = now;
        call_roll(stall, gvt);
    }
}
