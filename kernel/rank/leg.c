#include "rank/leg.h"

#include <string.h>

static const uint64_t unbalanced = UINT64_MAX;

static struct wf_stamp first_stamp_after(struct wf_stamp granted)
{
    if (granted.step != WF_STEP_END)
        return granted;
    return (struct wf_stamp){fmax(nextafter(granted.time, INFINITY), 0), 0};
}

void wf_leg_reset(struct wf_rank *rank, struct wf_stamp granted)
{
    struct wf_leg *leg = &rank->leg;
    *leg = (struct wf_leg){.phase = WF_WAITING,
                           .requested = leg->requested,
                           .granted = granted,
                           .next = leg->next,
                           .goal = granted};
    wf_release_begin_leg(&rank->release);
    wf_channels_reset(&rank->channels);
    wf_gvt_reset(&rank->gvt, first_stamp_after(granted));
    wf_throttler_set_gvt(&rank->throttler, rank->gvt.now);
}

void wf_leg_begin(struct wf_rank *rank, struct wf_stamp until, bool stop_at_output)
{
    if (!rank->node.counters.events_committed)
        rank->progress.origin = rank->gvt.now.time;
    rank->leg.phase = WF_RUNNING;
    rank->leg.requested = until;
    rank->leg.goal = until;
    rank->leg.stop_at_output = stop_at_output;
    if (stop_at_output) /* nothing may then become final ahead of GVT's own time */
        wf_headway_end(&rank->gvt.headway);
    rank->stall.gvt_moved_at = rank->progress.booked_at = wf_seconds(&rank->node);
    if (rank->gvt.estimate.flags & WF_ABORT)
        wf_leg_apply(rank, &rank->gvt.estimate);
}

static void begin_drain(struct wf_rank *rank, bool undo)
{
    rank->leg.phase = WF_DRAINING;
    rank->leg.balanced_at = unbalanced;
    if (rank->node.status)
        return;
    wf_fossils_collect(&rank->fossils, rank->gvt.now);
    if (!undo)
        return;
    double undone = rank->node.counters.work_undone;
    wf_rollback_from(&rank->rollback, rank->gvt.now);
    if (rank->balancer)
        rank->balancer->lost_work = rank->node.counters.work_undone - undone;
}

void wf_leg_settle(struct wf_rank *rank)
{
    rank->leg.requested = rank->leg.granted; /* a request that was paused is not taken up again */
    rank->stall.gvt_moved_at = wf_seconds(&rank->node);
    begin_drain(rank, true);
}

static bool ends_leg(const struct wf_leg *leg, struct wf_stamp gvt)
{
    return gvt.step == WF_STEP_END || !wf_before(gvt, leg->goal);
}

/* Brings the goal nearer if some rank wants the leg to end. */
static void heed_flags(struct wf_rank *rank, const struct wf_report *estimate)
{
    struct wf_leg *leg = &rank->leg;
    uint32_t flags = estimate->flags;
    rank->release.marks_wanted |= (flags & WF_MARKS) != 0;
    if (!(flags & WF_STOPPING))
        return;
    wf_headway_end(&rank->gvt.headway);
    if (flags & WF_HEADWAY && !ends_leg(leg, estimate->lvt))
        return;
    /* Until the reach has moved some rank has yet to report, and stopping would commit nothing. */
    if (!wf_before(first_stamp_after(leg->granted), rank->gvt.reach))
        return;
    /* Nothing later than these two is final on any rank, so all of them can stop there. */
    leg->goal = wf_earlier(leg->goal, wf_end_of(fmax(rank->gvt.reach.time, estimate->final)));
    leg->flags |= flags & WF_STOPPING;
}

static void observe_gvt(struct wf_rank *rank)
{
    const struct wf_progress *progress = &rank->progress;
    if (rank->controls->audit && rank->node.rank == 0)
        rank->controls->audit(rank->node.sim);
    if (rank->node.options->profile)
        wf_series_offer(&rank->series, &rank->node.memory,
                        (weft_sample){rank->node.rank, 0, progress->booked_at - progress->began_at,
                                      rank->gvt.now.time, progress->local_time});
    wf_throttler_set_gvt(&rank->throttler, rank->gvt.now);
    rank->throttler.view.shared = rank->gvt.estimate.shared;
}

void wf_leg_apply(struct wf_rank *rank, const struct wf_report *estimate)
{
    struct wf_leg *leg = &rank->leg;
    struct wf_gvt *gvt = &rank->gvt;
    gvt->estimate = *estimate;
    wf_quota_heed(&rank->quota, estimate->flags);
    /* Before its own first report, an estimate can only bring flags. They wait for the leg to begin here. */
    if (leg->phase == WF_WAITING)
        return;
    gvt->reach = wf_later(gvt->reach, wf_report_reach(estimate));
    heed_flags(rank, estimate);
    if (estimate->flags & WF_ABORT) {
        leg->goal = leg->granted;
        begin_drain(rank, false);
        return;
    }
    if (wf_gvt_advance(gvt, estimate, leg->goal))
        rank->stall.gvt_moved_at = rank->progress.booked_at;
    if (!rank->node.status)
        observe_gvt(rank);
    if (ends_leg(leg, gvt->now)) {
        leg->goal = gvt->now;
        begin_drain(rank, leg->flags & (WF_RECOVER | WF_BALANCE));
    } else if (!rank->node.status) {
        wf_throttler_on_gvt(&rank->throttler);
    }
}

/* Takes the leg up again, on a fresh lane, only to move objects and drain once more. */
static void begin_move(struct wf_rank *rank)
{
    wf_channels_reset(&rank->channels);
    rank->leg.phase = WF_MOVING;
    rank->leg.moved_objects = true;
    if (!rank->node.status)
        wf_fossils_drop_all(&rank->fossils, &rank->residents);
    wf_balancer_begin_move(rank->balancer, rank->gvt.now);
}

void wf_leg_renumber(struct wf_rank *rank)
{
    wf_release_forget_marks(&rank->release);
    wf_rhythms_forget(&rank->rhythms);
    rank->keeps_all = rank->residents.objects.count == rank->model->object_count;
    rank->rhythms.gathered = wf_rank_has_all(rank);
    wf_throttler_renumber(&rank->throttler, &rank->node, rank->residents.objects.count);
}

static void end_leg(struct wf_rank *rank, const struct wf_reduction *all)
{
    struct wf_leg ended = rank->leg;
    rank->channels.lane = rank->channels.lane == WF_LANE_EVEN_LEG ? WF_LANE_ODD_LEG : WF_LANE_EVEN_LEG;
    rank->leg.next = all->report.lvt;
    if (all->status) {
        rank->node.status = (weft_status)all->status;
        memcpy(rank->node.error, all->error, sizeof rank->node.error);
        rank->leg.failed = true;
        rank->leg.phase = WF_WAITING;
        return;
    }
    if (ended.moved_objects) {
        wf_balancer_end_move(rank->balancer);
        wf_leg_renumber(rank);
    } else if (ended.flags & WF_BALANCE) {
        begin_move(rank);
        return;
    }
    wf_leg_reset(rank, ended.goal);
    wf_release_stop_at(&rank->release, all->stop);
    bool stopped = isfinite(all->stop) && wf_same(ended.goal, wf_end_of(all->stop));
    rank->controls->stopped = stopped;
    bool found_output = ended.stop_at_output && all->report.lbts.time <= ended.goal.time;
    bool short_of_request = wf_before(ended.goal, ended.requested) && !found_output && !stopped;
    if (ended.flags & WF_PAUSE) {
        atomic_store(&rank->controls->pause, false);
        rank->controls->pause_owed = !short_of_request;
    }
    if (!short_of_request)
        rank->leg.requested = ended.goal;
    if (ended.flags & WF_RECOVER) {
        rank->node.counters.memory_recoveries++;
        wf_rank_enforce_budget(rank);
    }
    /* The host asked for neither a recovery nor an end at an output or stop that was then rolled back. */
    if (short_of_request && !(ended.flags & WF_PAUSE))
        wf_leg_begin(rank, ended.requested, ended.stop_at_output);
}

/* The least stamp of anything not committed, whether it is queued or has run speculatively. */
static struct wf_stamp next_stamp(struct wf_rank *rank)
{
    wf_input_tidy(&rank->input);
    return wf_earlier(wf_input_front(&rank->input), wf_fossils_least(&rank->fossils));
}

/* Anti-messages may still breed more, so the network is empty only when two rounds in a row count the
 * same packets as sent and as received. */
bool wf_leg_drain(struct wf_rank *rank)
{
    struct wf_leg *leg = &rank->leg;
    struct wf_transport *transport = rank->channels.transport;
    struct wf_reduction all;
    if (leg->phase == WF_MOVING) {
        if (!rank->balancer->departed)
            return false;
        begin_drain(rank, false);
    }
    if (leg->reducing) {
        if (!transport->reduce_done(transport, &all))
            return false;
        leg->reducing = false;
        if (all.sent == all.received && all.sent == leg->balanced_at)
            end_leg(rank, &all);
        else
            leg->balanced_at = all.sent == all.received ? all.sent : unbalanced;
        return true;
    }
    /* Here the report's LVT is the next event, and its LBTS the first output. */
    struct wf_reduction mine = {
        .report = {rank->node.status ? WF_NEVER : next_stamp(rank), rank->release.first_output},
        .sent = rank->channels.sent,
        .received = rank->channels.received,
        .stop = rank->release.committed_stop,
        .status = rank->node.status,
        .failed_rank = rank->node.rank};
    memcpy(mine.error, rank->node.error, sizeof mine.error);
    leg->reducing = transport;
    if (transport)
        transport->reduce_start(transport, &mine);
    else
        end_leg(rank, &mine);
    return true;
}
