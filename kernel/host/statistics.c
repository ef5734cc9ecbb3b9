/* Ending a run, and what can be read from it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "host/sim.h"

enum { MOST_OFFENDERS = 10 };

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
    STATISTIC(calls_abandoned, COUNT),
    STATISTIC(states_saved, COUNT),
    STATISTIC(states_skipped, COUNT),
    STATISTIC(gvt_rounds, GREATEST_COUNT),
    STATISTIC(remote_events, COUNT),
    STATISTIC(packets_sent, COUNT),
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

static int worst_first(const void *left, const void *right)
{
    const weft_offender *a = left, *b = right;
    if (a->rollbacks != b->rollbacks)
        return a->rollbacks > b->rollbacks ? -1 : 1;
    return (a->object > b->object) - (a->object < b->object);
}

static void keep_worst_offenders(weft_sim *sim)
{
    if (sim->offenders.count)
        qsort(sim->offenders.items, sim->offenders.count, sizeof(weft_offender), worst_first);
    if (sim->offenders.count > MOST_OFFENDERS)
        sim->offenders.count = MOST_OFFENDERS;
}

/* getrusage() is the second choice, as its peak survives exec: it may be that of whatever started us. */
static uint64_t peak_resident_bytes(void)
{
    static const char label[] = "VmHWM:";
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    uint64_t kilobytes = (uint64_t)usage.ru_maxrss;
    FILE *status = fopen("/proc/self/status", "re");
    for (char line[128]; status && fgets(line, sizeof line, status);)
        if (!strncmp(line, label, sizeof label - 1))
            kilobytes = strtoull(line + sizeof label - 1, NULL, 10);
    if (status)
        fclose(status);
    return kilobytes * 1024;
}

static void finish_rank(weft_sim *sim, struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->residents.objects.count; i++) {
        const weft_object *object = rank->residents.objects.items[i];
        sim->digest += object->core.digest;
        if (object->group->type.finish) {
            WF_IN_HOST_MODE(&sim->source);
            object->group->type.finish(object->group->context, object->id, object->state);
        }
        if (sim->options.profile && wf_tuning_of(object)->rollbacks)
            WF_PUSH(&sim->memory, sim->offenders,
                    ((weft_offender){object->id, wf_tuning_of(object)->rollbacks}));
    }
    for (size_t i = 0; i < rank->series.samples.count; i++)
        WF_PUSH(&sim->memory, sim->samples, rank->series.samples.items[i]);

    struct wf_counters *counters = &rank->node.counters;
    wf_budget_flags(&rank->budget);
    counters->peak_memory_bytes = rank->node.clock ? counters->peak_kernel_bytes : peak_resident_bytes();
    counters->setup_seconds = sim->started_at - sim->created_at;
    counters->run_seconds = sim->finished_at - sim->started_at;
    counters->modelled_seconds = rank->node.clock ? rank->node.clock->now : 0;
}

static void gather_from(weft_sim *sim, int other, struct wf_counters *results)
{
    memcpy(&results[other], wf_wait_for(sim, other).data, sizeof *results);
    struct wf_packet packet = wf_wait_for(sim, other);
    for (size_t i = 0; i < packet.size / sizeof(weft_sample); i++)
        WF_PUSH(&sim->memory, sim->samples, ((const weft_sample *)packet.data)[i]);
    packet = wf_wait_for(sim, other);
    for (size_t i = 0; i < packet.size / sizeof(weft_offender); i++)
        WF_PUSH(&sim->memory, sim->offenders, ((const weft_offender *)packet.data)[i]);
}

static weft_status gather_results(weft_sim *sim, void *unused)
{
    (void)unused;
    size_t size = (size_t)weft_ranks(sim) * sizeof(struct wf_counters);
    struct wf_counters *results = wf_resize(&sim->memory, NULL, size);
    for (size_t i = 0; i < sim->ranks.count; i++) {
        finish_rank(sim, sim->ranks.items[i]);
        results[sim->ranks.items[i]->node.rank] = sim->ranks.items[i]->node.counters;
    }
    keep_worst_offenders(sim);
    if (sim->process) {
        wf_send_and_wait(sim, 0, &results[sim->process], sizeof *results);
        wf_send_and_wait(sim, 0, sim->samples.items, sim->samples.count * sizeof(weft_sample));
        wf_send_and_wait(sim, 0, sim->offenders.items, sim->offenders.count * sizeof(weft_offender));
    }
    for (int other = 1; !sim->process && other < sim->processes; other++)
        gather_from(sim, other, results);
    keep_worst_offenders(sim);
    wf_broadcast(sim, results, size);
    sim->results = results;
    return weft_sum(sim, &sim->digest, 1);
}

/* A failure in init is released with time 0, which the host may never have asked for. */
static weft_status report_failed_init(weft_sim *sim)
{
    uint64_t failed = 0;
    for (size_t i = 0; i < sim->ranks.count; i++)
        failed += isfinite(sim->ranks.items[i]->release.halt.time);
    weft_status status = weft_sum(sim, &failed, 1);
    return status || !failed ? status : weft_advance(sim, 0);
}

weft_status weft_finish(weft_sim *sim)
{
    WF_IN_OWN_MODE(&sim->source);
    weft_status status = wf_sim_settle(sim);
    if (!status && weft_granted(sim) < 0)
        status = report_failed_init(sim);
    if (status)
        return status;
    sim->finished_at = wf_wall_seconds();
    sim->stage = WF_FINISHED;
    wf_guard_remove(&sim->controls.guard);
    return wf_collective(sim, gather_results, NULL);
}

uint64_t weft_result_digest(const weft_sim *sim)
{
    return sim->digest;
}

const weft_sample *weft_samples(const weft_sim *sim, size_t *count)
{
    *count = sim->samples.count;
    return sim->samples.items;
}

const weft_offender *weft_offenders(const weft_sim *sim, size_t *count)
{
    *count = sim->offenders.count;
    return sim->offenders.items;
}
