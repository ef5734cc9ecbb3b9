/* Saying who holds GVT when it stands still.
 *
 * The last verdict cannot tell: it may blame a packet's receiver when it is the sender that has stopped. So
 * a watcher first calls the roll. Rank 0 watches everyone, and rank 1 watches rank 0. */
#include <stdio.h>

#include "core/sim.h"
#include "gvt/gvt.h"

enum { NOBODY = -1 };

static bool watches(const struct wf_rank *rank, int peer)
{
    return peer != rank->index && (rank->index == 0 || peer == 0);
}

static void call_roll(struct wf_rank *rank)
{
    for (int peer = 0; peer < rank->ranks; peer++) {
        if (!watches(rank, peer))
            continue;
        wf_channel_send_control(rank, peer, WF_MESSAGE_ROLL_CALL, NULL, 0);
        rank->channels[peer]->silent = true;
    }
}

void wf_stall_receive(struct wf_rank *rank, int from, enum wf_message_kind kind)
{
    if (kind == WF_MESSAGE_ROLL_CALL)
        wf_channel_send_control(rank, from, WF_MESSAGE_PRESENT, NULL, 0);
    else
        rank->channels[from]->silent = false;
}

static void name_holder(const struct wf_rank *rank)
{
    int silent = NOBODY;
    for (int peer = rank->ranks - 1; peer >= 0; peer--)
        if (watches(rank, peer) && rank->channels[peer]->silent)
            silent = peer;
    if (silent == NOBODY && rank->index != 0)
        return;
    char name[WF_MESSAGE_SIZE / 4] = "";
    if (rank->verdict.holder != WEFT_HOST)
        weft_describe(rank->sim, rank->verdict.holder, name, sizeof name);
    weft_log(rank->sim, "GVT has stood at %.15g for %.1f s: rank %d holds it%s%s%s", rank->gvt.time,
             rank->stepped_at - rank->gvt_moved_at, silent == NOBODY ? rank->verdict.holder_rank : silent,
             silent == NOBODY ? "" : " and does not answer", *name ? "; the earliest event is for " : "",
             name);
}

/* Half of the patience passes before the roll call, and half after it. */
void wf_stall_watch(struct wf_rank *rank)
{
    double patience = rank->options->stall_seconds, now = rank->stepped_at;
    double since = fmax(rank->gvt_moved_at, fmax(rank->roll_called_at, rank->stall_told_at));
    if (rank->clock || rank->index > 1 || patience <= 0 || now - since < patience / 2)
        return;
    if (since == rank->roll_called_at) {
        rank->stall_told_at = now;
        name_holder(rank);
    } else {
        rank->roll_called_at = now;
        call_roll(rank);
    }
}
