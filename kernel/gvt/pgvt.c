/* Passive-response GVT, up a tree. Each rank holds its own last report and its children's, and reports their
 * minimum to its parent. Rank 0 is the root: it announces the minimum as it rises, and that is passed down.
 *
 * Invariant: every event not yet processed is covered by a report that the root holds. A sender covers a
 * packet until it is acknowledged, and the receiver acknowledges only once the root is known to hold a
 * report, from its branch, that is low enough. So a lowered report must be confirmed, which a parent does at
 * once if what it last sent up is still low enough, and else when its own lowered report is. */
#include "gvt/gvt.h"

/* A child that waits for confirmation. */
enum debt { NONE, UNCOVERED, COVERED /* by the report that awaits confirmation here */ };

struct child {
    struct wf_report report;
    enum debt debt;
};

struct pgvt {
    struct wf_report own;  /* as last taken */
    struct wf_report sent; /* to the parent */
    double gvt_then;       /* GVT's time when `own` was taken */
    bool unanswered_packets, awaiting_confirmation;
    bool changed; /* some report has, since they were last merged */
    bool owes;    /* an acknowledgement or confirmation waits for them to be merged */
    double passed_on_at;

    int parent, first_child, child_count;
    struct child *children;
};

/* A rank with many children spaces what it passes on, or it would do nothing else. */
enum { FEW_CHILDREN = 7 };
static const double seconds_per_child = 1e-6;

static void on_packet(void *context, uint32_t colour)
{
    (void)colour;
    ((struct pgvt *)context)->unanswered_packets = true;
}

static void pgvt_reset(struct wf_gvt *gvt)
{
    struct wf_node *node = gvt->node;
    struct pgvt *pgvt = gvt->state;
    int fan_out = (int)node->options->gvt_fan_out;
    int first = node->rank < node->ranks / fan_out + 1 ? node->rank * fan_out + 1 : node->ranks;
    int count = node->ranks - first > fan_out ? fan_out : node->ranks > first ? node->ranks - first : 0;
    struct wf_report start = {gvt->now, gvt->now, 0, 0, node->rank, WEFT_HOST};
    *pgvt = (struct pgvt){.own = start,
                          .sent = start,
                          .gvt_then = gvt->now.time,
                          .passed_on_at = -INFINITY,
                          .parent = (node->rank - 1) / fan_out,
                          .first_child = first,
                          .child_count = count,
                          .children = pgvt->children};
    if (count && !pgvt->children)
        pgvt->children = wf_resize(&node->memory, NULL, (size_t)count * sizeof *pgvt->children);
    for (int i = 0; i < count; i++) {
        pgvt->children[i] = (struct child){start, NONE};
        pgvt->children[i].report.holder_rank = first + i;
    }
    gvt->channels->watcher = (struct wf_packet_watcher){true, pgvt, NULL, on_packet};
}

static bool differs(const struct wf_report *a, const struct wf_report *b)
{
    return !wf_same(a->lvt, b->lvt) || !wf_same(a->lbts, b->lbts) || a->flags != b->flags;
}

static bool is_lower(const struct wf_report *a, const struct wf_report *b)
{
    return wf_before(a->lvt, b->lvt) || wf_before(a->lbts, b->lbts);
}

/* The root now holds a report low enough for the packets noted, and the children covered. */
static void pay_debts(struct wf_gvt *gvt, struct pgvt *pgvt)
{
    pgvt->awaiting_confirmation = false;
    wf_channels_acknowledge(gvt->channels);
    for (int i = 0; i < pgvt->child_count; i++) {
        if (pgvt->children[i].debt != COVERED)
            continue;
        pgvt->children[i].debt = NONE;
        wf_channels_send_control(gvt->channels, pgvt->first_child + i, WF_MESSAGE_CONFIRM, NULL, 0);
    }
}

static void pass_down(struct wf_gvt *gvt, const struct pgvt *pgvt, const struct wf_report *estimate)
{
    for (int i = 0; i < pgvt->child_count; i++)
        wf_channels_send_control(gvt->channels, pgvt->first_child + i, WF_MESSAGE_ESTIMATE, estimate,
                                 sizeof *estimate);
    gvt->client.apply(gvt->client.context, estimate);
}

static void pgvt_receive(struct wf_gvt *gvt, int from, const struct wf_message *message)
{
    struct pgvt *pgvt = gvt->state;
    const struct wf_report *report = (const struct wf_report *)(message + 1);
    if (message->kind == WF_MESSAGE_ESTIMATE) {
        pass_down(gvt, pgvt, report);
    } else if (message->kind == WF_MESSAGE_CONFIRM) {
        pay_debts(gvt, pgvt);
    } else {
        bool lowered = message->kind == WF_MESSAGE_LOWERED_REPORT;
        pgvt->children[from - pgvt->first_child] = (struct child){*report, lowered ? UNCOVERED : NONE};
        pgvt->changed = true;
        pgvt->owes |= lowered;
    }
}

/* Whether GVT is about to reach the rank's last report: it has come half of the way since that was taken. */
static bool gvt_is_near(const struct wf_gvt *gvt, const struct pgvt *pgvt)
{
    if (gvt->now.time < pgvt->own.lvt.time)
        return gvt->now.time - pgvt->gvt_then >= pgvt->own.lvt.time - gvt->now.time;
    return true;
}

static void take_report_if_due(struct wf_gvt *gvt, struct pgvt *pgvt, bool waiting)
{
    bool worked = gvt->work_since_report >= (double)gvt->node->options->gvt_period;
    bool wanted = waiting || (worked && gvt_is_near(gvt, pgvt)) ||
                  gvt->client.flags(gvt->client.context) != pgvt->own.flags;
    if (!wanted && !pgvt->unanswered_packets)
        return;
    struct wf_report report = gvt->client.report(gvt->client.context);
    bool lowered = is_lower(&report, &pgvt->own);
    wf_channels_note_received(gvt->channels);
    pgvt->owes |= pgvt->unanswered_packets || lowered;
    pgvt->unanswered_packets = false;
    if (!lowered && !(wanted && differs(&report, &pgvt->own)))
        return;
    pgvt->own = report;
    pgvt->own.serial = wf_headway_note_report(&gvt->headway);
    pgvt->changed = true;
    pgvt->gvt_then = gvt->now.time;
    gvt->work_since_report = 0;
}

static struct wf_report merge_reports(const struct wf_gvt *gvt, struct pgvt *pgvt)
{
    struct wf_report merged = pgvt->own;
    for (int i = 0; i < pgvt->child_count; i++) {
        wf_report_merge(&merged, &pgvt->children[i].report);
        if (pgvt->children[i].debt == UNCOVERED)
            pgvt->children[i].debt = COVERED;
    }
    /* Only LVT and LBTS are kept true by confirmation, so no rank of a branch may reach further than those.
     */
    if (gvt->node->rank && pgvt->child_count)
        merged.others = merged.lbts;
    return merged;
}

static bool may_pass_on(struct wf_gvt *gvt, const struct pgvt *pgvt)
{
    if (pgvt->child_count <= FEW_CHILDREN)
        return true;
    double due = pgvt->passed_on_at + seconds_per_child * pgvt->child_count;
    if (wf_seconds(gvt->node) >= due)
        return true;
    gvt->alarm = due;
    return false;
}

static bool is_news(const struct wf_gvt *gvt, const struct wf_report *merged)
{
    return differs(merged, &gvt->estimate) || wf_before(gvt->reach, wf_report_reach(merged)) ||
           (gvt->headway.is_on && wf_before(gvt->estimate.others, merged->others));
}

/* Sends the merged reports up, or from the root down, and answers whoever waits on that. */
static bool pass_on(struct wf_gvt *gvt)
{
    struct pgvt *pgvt = gvt->state;
    if (pgvt->awaiting_confirmation)
        return false;
    bool due = pgvt->changed && may_pass_on(gvt, pgvt), owed = pgvt->owes, is_root = gvt->node->rank == 0;
    if (!due && !owed)
        return false;
    struct wf_report merged = merge_reports(gvt, pgvt);
    bool lowered = !is_root && is_lower(&merged, &pgvt->sent);
    bool news = is_root ? is_news(gvt, &merged) : differs(&merged, &pgvt->sent);
    pgvt->owes = false;
    pgvt->changed &= !due && !lowered;
    if (!lowered)
        pay_debts(gvt, pgvt);
    if (!lowered && !(due && news))
        return owed;
    if (pgvt->child_count > FEW_CHILDREN)
        pgvt->passed_on_at = wf_seconds(gvt->node);
    if (is_root) {
        pass_down(gvt, pgvt, &merged);
        return true;
    }
    pgvt->sent = merged;
    pgvt->awaiting_confirmation = lowered;
    wf_channels_send_control(gvt->channels, pgvt->parent,
                             lowered ? WF_MESSAGE_LOWERED_REPORT : WF_MESSAGE_REPORT, &merged, sizeof merged);
    return true;
}

static bool pgvt_step(struct wf_gvt *gvt, bool waiting)
{
    struct pgvt *pgvt = gvt->state;
    if (!pgvt->awaiting_confirmation)
        take_report_if_due(gvt, pgvt, waiting);
    return pass_on(gvt);
}

const struct wf_gvt_algorithm wf_pgvt = {sizeof(struct pgvt), pgvt_reset, pgvt_step, pgvt_receive, pass_on};
