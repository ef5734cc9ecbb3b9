#include "rank/step.h"

#include "rank/execute.h"
#include "rank/leg.h"
#include "rank/receive.h"
#include "rank/report.h"

/* A packet may wait to fill while its events are more than this many batches ahead. */
enum { BATCHES_AHEAD = 4 };
enum { GATHERED_BATCH = 1024 };

/* Books the time since the last call, less what the parts with their own accounts took of it. */
static void book(struct wf_rank *rank, double *account, double *overhead)
{
    double now = wf_seconds(&rank->node), overhead_now = wf_overhead_seconds(&rank->node.counters);
    *account += fmax(now - rank->progress.booked_at - (overhead_now - *overhead), 0);
    *overhead = overhead_now;
    rank->progress.booked_at = now;
}

static bool run_events(struct wf_rank *rank)
{
    const struct wf_progress *progress = &rank->progress;
    wf_throttler_look(&rank->throttler, &rank->node.counters, progress->booked_at - progress->began_at);
    bool alone = wf_rank_has_all(rank) && rank->node.options->polling != WF_FIXED;
    double from = progress->local_time,
           work = wf_execute_batch(rank, alone ? GATHERED_BATCH : rank->polling.batch);
    rank->gvt.work_since_report += work;
    rank->node.counters.work += work;
    if (work > 0 && rank->channels.transport)
        wf_polling_adapt(&rank->polling, &rank->node, progress->local_time - from, rank->model->lookahead);
    return work > 0;
}

static bool advance_gvt(struct wf_rank *rank, bool waiting)
{
    if (rank->gvt.algorithm)
        return rank->gvt.algorithm->step(&rank->gvt, waiting);
    struct wf_report report = wf_rank_report(rank);
    report.lbts = report.others = report.lvt;
    if (report.flags & WF_RECOVER) {
        wf_rank_enforce_budget(rank);
        report.flags = wf_rank_flags(rank);
    }
    wf_leg_apply(rank, &report);
    return true;
}

static bool flush(struct wf_rank *rank, bool all)
{
    double needed_by = all ? INFINITY : rank->progress.local_time + BATCHES_AHEAD * rank->polling.pace;
    return wf_channels_flush(&rank->channels, needed_by, rank->leg.phase != WF_DRAINING);
}

static bool commit(struct wf_rank *rank, bool waiting)
{
    struct wf_fossils *fossils = &rank->fossils;
    wf_input_sweep_if_due(&rank->input);
    bool collects = (waiting || wf_fossils_are_ripe(fossils)) && wf_before(fossils->collected, rank->gvt.now);
    if (collects)
        wf_fossils_collect(fossils, rank->gvt.now);
    /* A rank with no objects naps, so it tells rank 0 not to wait for it. */
    bool is_empty = rank->node.rank && !rank->residents.objects.count;
    struct wf_stamp complete = is_empty ? WF_NEVER : fossils->collected;
    return wf_release_forward(&rank->release, complete, rank->leg.phase == WF_DRAINING) || collects;
}

bool wf_rank_step(struct wf_rank *rank)
{
    struct wf_counters *counters = &rank->node.counters;
    double overhead = wf_overhead_seconds(counters);
    double *waiting_seconds =
        rank->progress.suspended ? &counters->suspended_seconds : &counters->idle_seconds;
    rank->gvt.alarm = INFINITY;
    if (rank->node.clock)
        book(rank, waiting_seconds, &overhead);

    bool heard = rank->channels.transport && wf_rank_poll(rank);
    rank->polling.news += heard;
    if (heard && rank->leg.phase == WF_RUNNING && rank->gvt.algorithm->relay &&
        rank->gvt.algorithm->relay(&rank->gvt))
        wf_channels_flush_urgent(&rank->channels);
    if (heard)
        book(rank, &counters->communication_seconds, &overhead);
    bool ran = rank->leg.phase <= WF_RUNNING && !rank->node.status && run_events(rank);
    if (ran)
        book(rank, &counters->event_seconds, &overhead);

    bool waiting = !ran || rank->progress.suspended;
    if (rank->balancer && rank->leg.phase == WF_RUNNING)
        wf_balancer_watch(rank->balancer, rank->progress.booked_at);
    if (rank->gvt.algorithm && rank->leg.phase != WF_WAITING)
        wf_stall_watch(&rank->stall, &rank->gvt, rank->progress.booked_at);
    bool moved = rank->leg.phase == WF_RUNNING && advance_gvt(rank, waiting);
    moved |= flush(rank, waiting);
    book(rank, ran || moved ? &counters->communication_seconds : waiting_seconds, &overhead);

    if (!rank->node.status && rank->leg.phase != WF_WAITING && commit(rank, waiting)) {
        book(rank, &counters->fossil_seconds, &overhead);
        moved = true;
    }
    if (rank->leg.phase >= WF_DRAINING) {
        flush(rank, true);
        moved |= wf_leg_drain(rank);
    }
    if (rank->timeline)
        wf_timeline_tick(rank->timeline, rank->gvt.now.time, rank->progress.local_time);
    return heard || ran || moved;
}

double wf_rank_alarm(const struct wf_rank *rank)
{
    double now = wf_seconds(&rank->node), alarm = rank->gvt.alarm;
    const double waits[] = {rank->throttler.hesitation.until, rank->throttler.thrift.until,
                            rank->rhythms.alarm};
    for (size_t i = 0; i < sizeof waits / sizeof *waits; i++)
        alarm = waits[i] > now ? fmin(waits[i], alarm) : alarm;
    return alarm;
}
