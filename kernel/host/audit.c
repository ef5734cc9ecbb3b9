/* The audit compares each new GVT with the whole virtual cluster, which no algorithm could see at once. */
#include "host/sim.h"

void wf_sim_audit(weft_sim *sim)
{
    struct wf_stamp in_flight = wf_cluster_in_flight(sim->cluster), queued = WF_NEVER;
    for (size_t i = 0; i < sim->ranks.count; i++) {
        struct wf_rank *rank = sim->ranks.items[i];
        weft_id holder;
        if (rank->node.status)
            return;
        queued = wf_earlier(queued, wf_input_least(&rank->input, &holder));
        in_flight = wf_earlier(in_flight, wf_channels_least(&rank->channels, false).stamp);
    }
    struct wf_rank *first = sim->ranks.items[0];
    if (wf_before(in_flight, first->gvt.estimate.lbts) || wf_before(queued, first->gvt.now))
        wf_fault(&first->node, WEFT_ERROR_INTERNAL,
                 "audit failed: GVT %.17g passed an event in flight (%.17g) or queued (%.17g)",
                 first->gvt.now.time, in_flight.time, queued.time);
}
