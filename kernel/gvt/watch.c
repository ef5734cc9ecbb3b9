/* Observers of GVT: the audit and the time series. */
#include "core/schedule.h"
#include "core/sim.h"
#include "gvt/gvt.h"

enum { MOST_SAMPLES = 1024 };

/* Compares a new GVT with the whole virtual cluster, which no protocol could see at once. */
void wf_gvt_audit(struct wf_rank *rank)
{
    weft_sim *sim = rank->sim;
    struct wf_stamp in_flight = wf_cluster_in_flight(sim->cluster), queued = WF_NEVER;
    for (size_t i = 0; i < sim->ranks.count; i++) {
        struct wf_rank *other = sim->ranks.items[i];
        weft_id holder;
        if (other->status)
            return;
        queued = wf_earlier(queued, wf_schedule_floor(other, &holder));
        for (size_t c = 0; c < other->busy_channels.count; c++)
            in_flight = wf_earlier(in_flight, other->busy_channels.items[c]->least.stamp);
    }
    if (wf_before(in_flight, rank->verdict.bound) || wf_before(queued, rank->gvt))
        wf_fault(rank, WEFT_ERROR_INTERNAL,
                 "audit failed: GVT %.17g passed an event in flight (%.17g) or queued (%.17g)",
                 rank->gvt.time, in_flight.time, queued.time);
}

/* When the series is full every other sample goes, so it covers any run in bounded memory. */
void wf_gvt_sample(struct wf_rank *rank)
{
    double seconds = rank->stepped_at - rank->began_at;
    if (seconds < rank->sampled_at + rank->sample_gap || isinf(rank->gvt.time))
        return;
    if (rank->samples.count == MOST_SAMPLES) {
        for (size_t i = 0; i < MOST_SAMPLES / 2; i++)
            rank->samples.items[i] = rank->samples.items[2 * i];
        rank->samples.count = MOST_SAMPLES / 2;
        rank->sample_gap = 2 * seconds / MOST_SAMPLES;
    }
    rank->sampled_at = seconds;
    WF_PUSH(&rank->memory, rank->samples,
            ((weft_sample){rank->index, 0, seconds, rank->gvt.time, rank->local_time}));
}
