#include "gvt/stall.h"

enum { NOBODY = -1 };
enum word { ROLL_CALL, PRESENT };

static void say(const struct wf_gvt *gvt, int to, enum word word)
{
    struct wf_transport *transport = gvt->channels->transport;
    transport->send(transport, WF_LANE_ROLL, to, &word, sizeof word, WF_NEVER);
}

static void call_roll(struct wf_stall *stall, const struct wf_gvt *gvt)
{
    struct wf_node *node = gvt->node;
    if (!stall->silent)
        stall->silent = wf_resize(&node->memory, NULL, (size_t)node->ranks);
    for (int peer = 0; peer < node->ranks; peer++) {
        stall->silent[peer] = peer != node->rank && (node->rank == 0 || peer == 0);
        if (stall->silent[peer])
            say(gvt, peer, ROLL_CALL);
    }
}

static void listen(struct wf_stall *stall, const struct wf_gvt *gvt)
{
    struct wf_transport *transport = gvt->channels->transport;
    for (struct wf_packet packet; transport->receive(transport, WF_LANE_ROLL, WF_ANY_RANK, &packet);) {
        if (*(const enum word *)packet.data == ROLL_CALL)
            say(gvt, packet.from, PRESENT);
        else if (stall->silent)
            stall->silent[packet.from] = false;
    }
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
    weft_log(node->sim, "GVT has stood at %.15g for %.1f s: rank %d holds it%s%s%s", wf_shown_time(gvt->now),
             now - stall->gvt_moved_at, silent == NOBODY ? gvt->estimate.holder_rank : silent,
             silent == NOBODY ? "" : " and does not answer", *name ? "; the earliest event is for " : "",
             name);
}

/* Ranks listen from a quarter of the patience on. The roll is called at half of it. */
void wf_stall_watch(struct wf_stall *stall, const struct wf_gvt *gvt, double now)
{
    const struct wf_node *node = gvt->node;
    double patience = node->options->stall_seconds;
    if (now - stall->gvt_moved_at < patience / 4 || patience <= 0 || node->clock)
        return;
    listen(stall, gvt);
    double since = fmax(stall->gvt_moved_at, fmax(stall->roll_called_at, stall->told_at));
    if (node->rank > 1 || now - since < patience / 2)
        return;
    if (since == stall->roll_called_at) {
        stall->told_at = now;
        name_holder(stall, gvt, now);
    } else {
        stall->roll_called_at = now;
        call_roll(stall, gvt);
    }
}
