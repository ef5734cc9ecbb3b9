/* One rank's part in pGVT and headway, with messages in orders that a whole run seldom brings about. */
#include "gvt/gvt.h"
#include "support/suites.h"

/* In a tree with two children a rank, this one lies between the root and two leaves. */
enum { ROOT, BRANCH, LEFT = 3, RIGHT, RANKS };

struct branch {
    struct wf_transport transport; /* first, as it leads to the rest */
    struct wf_source source;
    struct wf_options options;
    struct wf_node node;
    struct wf_channels channels;
    struct wf_gvt gvt;
    int packets[RANKS]; /* sent to each */
};

static void count_packet(struct wf_transport *self, enum wf_lane lane, int to, const void *data, size_t size,
                         struct wf_stamp least)
{
    (void)lane;
    (void)data;
    (void)size;
    (void)least;
    ((struct branch *)self)->packets[to]++;
}

static struct wf_report report_at(double time)
{
    return (struct wf_report){.lvt = {time, 0}, .lbts = {time, 0}};
}

static struct wf_report own_report(void *context)
{
    (void)context;
    return report_at(100);
}

static void begin(struct branch *branch)
{
    *branch = (struct branch){{count_packet}, .options = {.gvt_fan_out = 2, .use_lookahead = true}};
    branch->node = (struct wf_node){{.source = &branch->source}, &branch->options, NULL, BRANCH, RANKS};
    wf_channels_init(&branch->channels, &branch->node, &branch->transport);
    wf_gvt_init(&branch->gvt, &branch->channels, (struct wf_gvt_client){NULL, own_report}, true);
    wf_gvt_reset(&branch->gvt, (struct wf_stamp){0, 0});
}

/* The branch takes a message, and sends all that it then has to. */
static void hear(struct branch *branch, int from, enum wf_message_kind kind, double time)
{
    struct {
        struct wf_message header;
        struct wf_report report;
    } message = {{(uint16_t)kind}, report_at(time)};
    wf_pgvt.receive(&branch->gvt, from, &message.header);
    wf_pgvt.step(&branch->gvt, true);
    wf_channels_flush(&branch->channels, INFINITY, true);
}

TEST(a_branch_confirms_only_the_reports_that_the_root_has)
{
    struct branch branch;
    begin(&branch);
    hear(&branch, LEFT, WF_MESSAGE_REPORT, 50);
    hear(&branch, RIGHT, WF_MESSAGE_REPORT, 50);
    ck_assert_int_eq(branch.packets[ROOT], 1);

    hear(&branch, LEFT, WF_MESSAGE_LOWERED_REPORT, 40);
    hear(&branch, RIGHT, WF_MESSAGE_LOWERED_REPORT, 30);
    ck_assert_int_eq(branch.packets[ROOT], 2);
    ck_assert_int_eq(branch.packets[LEFT] + branch.packets[RIGHT], 0);

    hear(&branch, ROOT, WF_MESSAGE_CONFIRM, 0);
    ck_assert_int_eq(branch.packets[LEFT], 1);
    ck_assert_int_eq(branch.packets[RIGHT], 0);
    ck_assert_int_eq(branch.packets[ROOT], 3);

    hear(&branch, ROOT, WF_MESSAGE_CONFIRM, 0);
    ck_assert_int_eq(branch.packets[RIGHT], 1);
    wf_memory_release(&branch.node.memory);
}
END_TEST

static bool clears_by(struct wf_headway *headway, uint32_t serial, double time)
{
    wf_headway_take_estimate(headway,
                             &(struct wf_report){.lbts_rank = BRANCH, .others = {100, 0}, .serial = serial});
    return wf_headway_clears(headway, (struct wf_stamp){time, 0});
}

/* An event for time 5 is sent and acknowledged between two reports. An estimate from the first of those may
 * not know of it. */
TEST(headway_stops_at_an_event_whose_acknowledgement_overtook_the_estimate)
{
    struct branch branch;
    begin(&branch);
    struct wf_headway *headway = &branch.gvt.headway;
    uint32_t before = wf_headway_note_report(headway);
    branch.channels.earliest_sent = (struct wf_stamp){5, 0};
    uint32_t after = wf_headway_note_report(headway);
    ck_assert(clears_by(headway, before, 5));
    ck_assert(!clears_by(headway, before, 6));
    ck_assert(clears_by(headway, after, 99));
    ck_assert(!clears_by(headway, after, 100));
    wf_memory_release(&branch.node.memory);
}
END_TEST
