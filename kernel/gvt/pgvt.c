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

static void on_packet(void *context, uint32_t colour)
{
    (void)colour;
    ((struct pgvt *)context)->unanswered_packets = true;
}

static void pgvt_reset(struct wf_gvt *gvt)
{
    struct wf_node *node = gvt->node;
    struct pgvt *pgvt = gvt->state;
    struct wf_report *reports = pgvt->reports;
    if (!reports && node->rank == 0)
        reports = wf_resize(&node->memory, NULL, (size_t)node->ranks * sizeof *reports);
    *pgvt = (struct pgvt){.last = {gvt->now, gvt->now, 0, 0, node->rank, WEFT_HOST},
                          .gvt_then = gvt->now.time,
                          .reports = reports,
                          .announced_at = -INFINITY};
    for (int other = 0; reports && other < node->ranks; other++) {
        reports[other] = pgvt->last;
        reports[other].holder_rank = other;
    }
    gvt->channels->watcher = (struct wf_packet_watcher){true, pgvt, NULL, on_packet};
}

static void hold_report(struct pgvt *pgvt, int from, const struct wf_report *report)
{
    pgvt->reports[from] = *report;
    pgvt->reports_changed = true;
}

static void pgvt_receive(struct wf_gvt *gvt, int from, const struct wf_message *message)
{
    struct pgvt *pgvt = gvt->state;
    const struct wf_report *report = (const struct wf_report *)(message + 1);
    if (message->kind == WF_MESSAGE_ESTIMATE) {
        gvt->client.apply(gvt->client.context, report);
    } else if (message->kind == WF_MESSAGE_CONFIRM) {
        pgvt->awaiting_confirmation = false;
        wf_channels_acknowledge(gvt->channels);
    } else {
        hold_report(pgvt, from, report);
        if (message->kind == WF_MESSAGE_LOWERED_REPORT)
            wf_channels_send_control(gvt->channels, from, WF_MESSAGE_CONFIRM, NULL, 0);
    }
}

static bool differs(const struct wf_report *a, const struct wf_report *b)
{
    return !wf_same(a->lvt, b->lvt) || !wf_same(a->lbts, b->lbts) || a->flags != b->flags;
}

/* Whether GVT is about to reach the last report: it has come half of the way since that was sent. */
static bool gvt_is_near(const struct wf_gvt *gvt, const struct pgvt *pgvt)
{
    if (gvt->now.time < pgvt->last.lvt.time)
        return gvt->now.time - pgvt->gvt_then >= pgvt->last.lvt.time - gvt->now.time;
    return true;
}

static bool report_if_due(struct wf_gvt *gvt, struct pgvt *pgvt, bool waiting)
{
    if (pgvt->awaiting_confirmation)
        return false;
    bool worked = gvt->work_since_report >= (double)gvt->node->options->gvt_period;
    bool wanted = waiting || (worked && gvt_is_near(gvt, pgvt)) ||
                  gvt->client.flags(gvt->client.context) != pgvt->last.flags;
    bool answered = pgvt->unanswered_packets;
    if (!wanted && !answered)
        return false;

    struct wf_report report = gvt->client.report(gvt->client.context);
    bool lowered = wf_before(report.lvt, pgvt->last.lvt) || wf_before(report.lbts, pgvt->last.lbts);
    bool sent = lowered || (wanted && differs(&report, &pgvt->last));
    wf_channels_note_received(gvt->channels);
    pgvt->unanswered_packets = false;
    if (sent) {
        pgvt->last = report;
        pgvt->gvt_then = gvt->now.time;
        gvt->work_since_report = 0;
        if (gvt->node->rank == 0)
            hold_report(pgvt, 0, &report);
        else
            wf_channels_send_control(gvt->channels, 0,
                                     lowered ? WF_MESSAGE_LOWERED_REPORT : WF_MESSAGE_REPORT, &report,
                                     sizeof report);
    }
    pgvt->awaiting_confirmation = lowered && gvt->node->rank != 0;
    if (!pgvt->awaiting_confirmation)
        wf_channels_acknowledge(gvt->channels);
    return sent || answered;
}

static bool announce_if_due(struct wf_gvt *gvt, struct pgvt *pgvt)
{
    struct wf_node *node = gvt->node;
    if (!pgvt->reports_changed)
        return false;
    if (node->ranks > FEW_RANKS) {
        double due = pgvt->announced_at + announcement_seconds_per_rank * node->ranks;
        if (wf_seconds(node) < due) {
            gvt->alarm = due;
            return false;
        }
    }
    pgvt->reports_changed = false;
    struct wf_report estimate = pgvt->reports[0];
    for (int other = 1; other < node->ranks; other++)
        wf_report_merge(&estimate, &pgvt->reports[other]);
    if (!differs(&estimate, &gvt->estimate) && !wf_before(gvt->reach, wf_report_reach(&estimate)))
        return false;
    if (node->ranks > FEW_RANKS)
        pgvt->announced_at = wf_seconds(node);
    for (int other = 1; other < node->ranks; other++)
        wf_channels_send_control(gvt->channels, other, WF_MESSAGE_ESTIMATE, &estimate, sizeof estimate);
    gvt->client.apply(gvt->client.context, &estimate);
    return true;
}

static bool pgvt_step(struct wf_gvt *gvt, bool waiting)
{
    struct pgvt *pgvt = gvt->state;
    bool reported = report_if_due(gvt, pgvt, waiting);
    return (pgvt->reports && announce_if_due(gvt, pgvt)) || reported;
}

const struct wf_gvt_algorithm wf_pgvt = {sizeof(struct pgvt), pgvt_reset, pgvt_step, pgvt_receive};
