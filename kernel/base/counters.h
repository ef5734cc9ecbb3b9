/* What a rank counts. Each member is a statistic of the same name; see host/statistics.c. */
#ifndef WF_COUNTERS_H
#define WF_COUNTERS_H

#include <stdint.h>

enum { WF_LENGTH_BINS = 6 };

struct wf_counters {
    uint64_t events_committed, events_processed, events_rolled_back, events_coasted;
    uint64_t rollbacks, primary_rollbacks, secondary_rollbacks, longest_rollback;
    uint64_t rollback_lengths[WF_LENGTH_BINS]; /* up to 1, 4, 16, 64 and 256 events, and more */
    uint64_t anti_messages, events_cancelled, lazy_hits, lazy_misses, forecasts;
    uint64_t calls_abandoned, events_filtered, migrations;
    uint64_t states_saved, states_skipped;
    uint64_t gvt_rounds, remote_events, packets_sent, packets_shared, polls, suspensions, memory_recoveries;
    uint64_t objects, peak_memory_bytes, peak_kernel_bytes;
    double setup_seconds, run_seconds, modelled_seconds;
    double event_seconds, saving_seconds, rollback_seconds, coasting_seconds, fossil_seconds;
    double communication_seconds, suspended_seconds, idle_seconds;

    double work, work_undone; /* in events, with weft_charge(). These two are not statistics. */
};

/* What Time Warp adds to the time that events take. */
static inline double wf_overhead_seconds(const struct wf_counters *counters)
{
    return counters->saving_seconds + counters->rollback_seconds + counters->coasting_seconds;
}

#endif
