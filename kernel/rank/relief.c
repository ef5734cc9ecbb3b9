#include "rank/relief.h"

enum { LARGE_PACKET = 1 << 18 }; /* worth a sweep, which reads the whole queue, for however little */

static double earliest_time(const struct wf_arrival *arrival)
{
    double time = INFINITY;
    for (const struct wf_message *message = arrival->first; message < arrival->end;
         message = wf_message_after(message))
        if (message->kind <= WF_MESSAGE_RANGE_ANTI)
            time = fmin(time, message->time);
    return time;
}

/* GVT cannot pass the packet yet, so it may act as a straggler for every object. */
static void give_up_history(struct wf_rank *rank, const struct wf_arrival *arrival)
{
    if (rank->leg.phase == WF_RUNNING && wf_before(rank->fossils.collected, rank->gvt.now))
        wf_fossils_collect(&rank->fossils, rank->gvt.now);
    double time = earliest_time(arrival);
    if (time >= rank->progress.furthest_time)
        return;
    rank->progress.furthest_time = time;
    wf_rollback_from(&rank->rollback, wf_end_of(time));
}

void wf_rank_relieve(struct wf_rank *rank, const struct wf_arrival *arrival)
{
    if (rank->fossils.pinned)
        give_up_history(rank, arrival);
    if (rank->node.status)
        return;
    if (rank->input.cancelled_bytes && wf_arrival_size(arrival) >= LARGE_PACKET)
        wf_input_sweep(&rank->input);
    else
        wf_input_sweep_if_due(&rank->input);
}
