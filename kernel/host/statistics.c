/* The statistics, by name. */
#include <string.h>

#include "host/sim.h"

enum kind { COUNT, GREATEST_COUNT, SECONDS, GREATEST_SECONDS };

#define STATISTIC(member, kind)                                                                              \
    {                                                                                                        \
#member, offsetof(struct wf_counters, member), kind                                                  \
    }
#define LENGTH_BIN(name, bin)                                                                                \
    {                                                                                                        \
        "rollbacks_of_" name, offsetof(struct wf_counters, rollback_lengths[bin]), COUNT                     \
    }

static const struct statistic {
    const char *name;
    size_t offset;
    enum kind kind;
} statistics[] = {
    STATISTIC(objects, COUNT),
    STATISTIC(events_committed, COUNT),
    STATISTIC(events_processed, COUNT),
    STATISTIC(events_rolled_back, COUNT),
    STATISTIC(events_coasted, COUNT),
    STATISTIC(events_cancelled, COUNT),
    STATISTIC(rollbacks, COUNT),
    STATISTIC(primary_rollbacks, COUNT),
    STATISTIC(secondary_rollbacks, COUNT),
    STATISTIC(longest_rollback, GREATEST_COUNT),
    LENGTH_BIN("1", 0),
    LENGTH_BIN("2_to_4", 1),
    LENGTH_BIN("5_to_16", 2),
    LENGTH_BIN("17_to_64", 3),
    LENGTH_BIN("65_to_256", 4),
    LENGTH_BIN("over_256", 5),
    STATISTIC(anti_messages, COUNT),
    STATISTIC(lazy_hits, COUNT),
    STATISTIC(lazy_misses, COUNT),
    STATISTIC(forecasts, COUNT),
    STATISTIC(calls_abandoned, COUNT),
    STATISTIC(events_filtered, COUNT),
    STATISTIC(migrations, COUNT),
    STATISTIC(states_saved, COUNT),
    STATISTIC(states_skipped, COUNT),
    STATISTIC(gvt_rounds, GREATEST_COUNT),
    STATISTIC(remote_events, COUNT),
    STATISTIC(packets_sent, COUNT),
    STATISTIC(packets_shared, COUNT),
    STATISTIC(polls, COUNT),
    STATISTIC(suspensions, COUNT),
    STATISTIC(memory_recoveries, GREATEST_COUNT),
    STATISTIC(peak_memory_bytes, COUNT),
    STATISTIC(peak_kernel_bytes, COUNT),
    STATISTIC(setup_seconds, GREATEST_SECONDS),
    STATISTIC(run_seconds, GREATEST_SECONDS),
    STATISTIC(modelled_seconds, GREATEST_SECONDS),
    STATISTIC(event_seconds, SECONDS),
    STATISTIC(saving_seconds, SECONDS),
    STATISTIC(rollback_seconds, SECONDS),
    STATISTIC(coasting_seconds, SECONDS),
    STATISTIC(fossil_seconds, SECONDS),
    STATISTIC(communication_seconds, SECONDS),
    STATISTIC(suspended_seconds, SECONDS),
    STATISTIC(idle_seconds, SECONDS),
};

enum { STATISTICS = sizeof statistics / sizeof statistics[0] };

const char *weft_statistic_name(size_t index)
{
    return index < STATISTICS ? statistics[index].name : NULL;
}

static const struct wf_counters *counters_of(const weft_sim *sim, int rank)
{
    if (rank < 0 || rank >= weft_ranks(sim))
        return NULL;
    if (sim->results)
        return &sim->results[rank];
    size_t local = (size_t)(rank - sim->process);
    return local < sim->ranks.count ? &sim->ranks.items[local]->node.counters : NULL;
}

static double read_statistic(const struct statistic *statistic, const struct wf_counters *counters)
{
    const void *member = (const char *)counters + statistic->offset;
    return statistic->kind >= SECONDS ? *(const double *)member : (double)*(const uint64_t *)member;
}

double weft_statistic(const weft_sim *sim, int rank, const char *name)
{
    const struct statistic *statistic = statistics;
    while (statistic < statistics + STATISTICS && strcmp(statistic->name, name) != 0)
        statistic++;
    if (statistic == statistics + STATISTICS)
        return NAN;
    if (rank != WEFT_ALL_RANKS)
        return counters_of(sim, rank) ? read_statistic(statistic, counters_of(sim, rank)) : NAN;
    double total = 0;
    for (int each = 0; each < weft_ranks(sim); each++) {
        double value = counters_of(sim, each) ? read_statistic(statistic, counters_of(sim, each)) : 0;
        total = statistic->kind == COUNT || statistic->kind == SECONDS ? total + value : fmax(total, value);
    }
    return total;
}
