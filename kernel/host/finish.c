/* Ending a run, and gathering its results on process 0. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "host/sim.h"

enum { MOST_OFFENDERS = 10 };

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
uint64_t wf_peak_memory(void)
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

#define APPEND(sim, array, more, how_many)                                                                   \
    for (size_t at = 0; at < (how_many); at++)                                                               \
    WF_PUSH(&(sim)->memory, array, (more)[at])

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
    APPEND(sim, sim->samples, rank->series.samples.items, rank->series.samples.count);
    if (rank->timeline) {
        APPEND(sim, sim->spans, rank->timeline->spans.items, rank->timeline->spans.count);
        APPEND(sim, sim->rollbacks, rank->timeline->rollbacks.items, rank->timeline->rollbacks.count);
    }

    struct wf_counters *counters = &rank->node.counters;
    wf_budget_flags(&rank->budget);
    counters->peak_memory_bytes = rank->node.clock ? counters->peak_kernel_bytes : wf_peak_memory();
    counters->setup_seconds = sim->started_at - sim->created_at;
    counters->run_seconds = sim->finished_at - sim->started_at;
    counters->modelled_seconds = rank->node.clock ? rank->node.clock->now : 0;
}

/* Appends the other processes' items to process 0's. */
#define GATHER(sim, array)                                                                                   \
    do {                                                                                                     \
        if ((sim)->process)                                                                                  \
            wf_send_and_wait(sim, 0, (array).items, (array).count * sizeof *(array).items);                  \
        for (int other = 1; !(sim)->process && other < (sim)->processes; other++) {                          \
            struct wf_packet packet = wf_wait_for(sim, other);                                               \
            APPEND(sim, array, (__typeof__((array).items))packet.data, packet.size / sizeof *(array).items); \
        }                                                                                                    \
    } while (0)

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
    if (sim->process)
        wf_send_and_wait(sim, 0, &results[sim->process], sizeof *results);
    for (int other = 1; !sim->process && other < sim->processes; other++)
        memcpy(&results[other], wf_wait_for(sim, other).data, sizeof *results);
    GATHER(sim, sim->samples);
    GATHER(sim, sim->offenders);
    GATHER(sim, sim->spans);
    GATHER(sim, sim->rollbacks);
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

const weft_span *weft_spans(const weft_sim *sim, size_t *count)
{
    *count = sim->spans.count;
    return sim->spans.items;
}

const weft_rollback *weft_rollbacks(const weft_sim *sim, size_t *count)
{
    *count = sim->rollbacks.count;
    return sim->rollbacks.items;
}
