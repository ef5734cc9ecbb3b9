/* Passive-response GVT. Rank 0 holds each rank's last report and announces their minimum as it rises.
 *
 * Invariant: every event not yet processed is covered by a report that the manager holds. A sender covers
 * a packet until it is acknowledged, and the receiver acknowledges only once the manager is known to hold
 * a report of its own that is low enough. */
#include "gvt/gvt.h"

struct pgvt {
    struct wf_report last; /* the last one sent */
    double gvt_then;       /* GVT's time when it was */
    bool awaiting_confirmation, unanswered_packets;

    struct wf_report *reports; /* the manager's, by rank */
    bool reports_changed;
    double announced_at;
};

/* With many ranks the manager spaces its announcements, or it would do nothing else. */
enum { FEW_RANKS = 8 };
static const double announcement_seconds_per_rank = 0.5e-6;

static void pgvt_reset(struct wf_rank *rank)
{
    if (!rank->gvt_state)
        rank->gvt_state = wf_resize(&rank->memory, NULL, sizeof(struct pgvt));
    struct pgvt *pgvt = rank->gvt_state;
    struct wf_report *reports = pgvt->reports;
    if (!reports && rank->index == 0)
        reports = wf_resize(&rank->memory, NULL, (size_t)rank->ranks * sizeof *reports);
    *pgvt = (struct pgvt){.last = {rank->gvt, rank->gvt, 0, 0, rank->index, WEFT_HOST},
                          .gvt_then = rank->gvt.time,
                          .reports = reports,
                          .announced_at = -INFINITY};
    for (int other = 0; reports && other < rank->ranks; other++) {
        reports[other] = pgvt->last;
        reports[other].holder_rank = other;
    }
}

static uint32_t pgvt_sent(struct wf_rank *rank, struct wf_channel *channel)
{
    WF_PUSH(&rank->memory, channel->unacknowledged, channel->least);
    return 0;
}

static void pgvt_received(struct wf_rank *rank, struct wf_channel *channel, uint32_t colour)
{
    (void)colour;
    channel->received++;
    ((struct pgvt *)rank->gvt_state)->unanswered_packets = true;
}

/* Notes which packets the rank's present report covers. */
static void cover_received(struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->busy_channels.count; i++)
        rank->busy_channels.items[i]->covered = rank->busy_channels.items[i]->received;
    ((struct pgvt *)rank->gvt_state)->unanswered_packets = false;
}

static void acknowledge_covered(struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->busy_channels.count; i++)
        rank->busy_channels.items[i]->may_acknowledge = rank->busy_channels.items[i]->covered;
}

static void pgvt_control(struct wf_rank *rank, int from, enum wf_message_kind kind, const void *body)
{
    struct pgvt *pgvt = rank->gvt_state;
    if (kind == WF_MESSAGE_VERDICT) {
        wf_leg_apply(rank, body);
    } else if (kind == WF_MESSAGE_CONFIRM) {
        pgvt->awaiting_confirmation = false;
        acknowledge_covered(rank);
    } else {
        pgvt->reports[from] = *(const struct wf_report *)body;
        pgvt->reports_changed = true;
        if (kind == WF_MESSAGE_LOWERED_REPORT)
            wf_channel_send_control(rank, from, WF_MESSAGE_CONFIRM, NULL, 0);
    }
}

static bool differs(const struct wf_report *a, const struct wf_report *b)
{
    return !wf_same(a->floor, b->floor) || !wf_same(a->bound, b->bound) || a->flags != b->flags;
}

/* Whether GVT is about to reach the last report: it has come half of the way since that was sent. */
static bool gvt_is_near(const struct wf_rank *rank, const struct pgvt *pgvt)
{
    if (rank->gvt.time < pgvt->last.floor.time)
        return rank->gvt.time - pgvt->gvt_then >= pgvt->last.floor.time - rank->gvt.time;
    return true;
}

static bool report_if_due(struct wf_rank *rank, struct pgvt *pgvt, bool idle)
{
    if (pgvt->awaiting_confirmation)
        return false;
    bool worked = rank->work_since_report >= (double)rank->options->gvt_period;
    bool wanted = idle || rank->suspended || (worked && gvt_is_near(rank, pgvt)) ||
                  wf_gvt_flags(rank) != pgvt->last.flags;
    bool answered = pgvt->unanswered_packets;
    if (!wanted && !answered)
        return false;

    struct wf_report report = wf_gvt_report(rank);
    bool lowered = wf_before(report.floor, pgvt->last.floor) || wf_before(report.bound, pgvt->last.bound);
    bool sent = lowered || (wanted && differs(&report, &pgvt->last));
    cover_received(rank);
    if (sent) {
        pgvt->last = report;
        pgvt->gvt_then = rank->gvt.time;
        rank->work_since_report = 0;
        if (rank->index == 0)
            pgvt_control(rank, 0, WF_MESSAGE_REPORT, &report);
        else
            wf_channel_send_control(rank, 0, lowered ? WF_MESSAGE_LOWERED_REPORT : WF_MESSAGE_REPORT, &report,
                                    sizeof report);
    }
    pgvt->awaiting_confirmation = lowered && rank->index != 0;
    if (!pgvt->awaiting_confirmation)
        acknowledge_covered(rank);
    return sent || answered;
}

static bool announce_if_due(struct wf_rank *rank, struct pgvt *pgvt)
{
    if (!pgvt->reports_changed)
        return false;
    if (rank->ranks > FEW_RANKS) {
        double due = pgvt->announced_at + announcement_seconds_per_rank * rank->ranks;
        if (wf_seconds(rank) < due) {
            rank->alarm = due;
            return false;
        }
    }
    pgvt->reports_changed = false;
    struct wf_report verdict = pgvt->reports[0];
    for (int other = 1; other < rank->ranks; other++)
        wf_report_merge(&verdict, &pgvt->reports[other]);
    if (!differs(&verdict, &rank->verdict) && !wf_before(rank->leg.reach, wf_report_reach(&verdict)))
        return false;
    if (rank->ranks > FEW_RANKS)
        pgvt->announced_at = wf_seconds(rank);
    for (int other = 1; other < rank->ranks; other++)
        wf_channel_send_control(rank, other, WF_MESSAGE_VERDICT, &verdict, sizeof verdict);
    wf_leg_apply(rank, &verdict);
    return true;
}

static bool pgvt_step(struct wf_rank *rank, bool idle)
{
    struct pgvt *pgvt = rank->gvt_state;
    bool reported = report_if_due(rank, pgvt, idle);
    return (pgvt->reports && announce_if_due(rank, pgvt)) || reported;
}

const struct wf_gvt wf_pgvt = {pgvt_reset, pgvt_step, pgvt_sent, pgvt_received, pgvt_control};
