/* Balancing a few objects: the trial plans on made-up surveys, and what real surveys tell a policy. */
#include <math.h>

#include "balance/refine.h"
#include "support/dice.h"
#include "support/suites.h"

enum { MOST_OBJECTS = 12, MOST_RANKS = 4, SURVEYS = 200 };

static const double survey_seconds = 0.01, seconds_per_work = 1e-6;

/* Objects in a chain, of which each sends the next `streams` events in a survey. */
struct site {
    int ranks, count;
    int rank_of[MOST_OBJECTS];
    double work[MOST_OBJECTS], streams[MOST_OBJECTS];
    size_t bytes;
    int moves;
    size_t moves_refused;
    struct wf_refining refining;
};

static void survey(struct site *site)
{
    weft_rank_load loads[MOST_RANKS];
    weft_load objects[MOST_OBJECTS];
    weft_traffic traffic[MOST_OBJECTS];
    for (int rank = 0; rank < MOST_RANKS; rank++)
        loads[rank] = (weft_rank_load){0, seconds_per_work, 1};
    for (int i = 0; i < site->count; i++) {
        int next = (i + 1) % site->count;
        loads[site->rank_of[i]].work += site->work[i];
        objects[i] = (weft_load){(weft_id)i, site->rank_of[i], site->work[i], site->bytes};
        traffic[i] = (weft_traffic){(weft_id)i, (weft_id)next, site->rank_of[i], site->rank_of[next],
                                    site->streams[i]};
    }
    size_t count = (size_t)site->count;
    weft_balance_view view = {site->ranks,
                              loads,
                              survey_seconds,
                              1e-3,
                              1e-9,
                              objects,
                              count,
                              traffic,
                              count,
                              seconds_per_work,
                              site->moves_refused};
    if (!wf_refining_is_due(&site->refining, &view))
        return;
    wf_refining_plan(&site->refining, objects, count, site->rank_of);
    for (int i = 0; i < site->count; i++)
        site->moves += site->rank_of[i] != objects[i].rank;
}

static void settle(struct site *site)
{
    for (int i = 0; i < SURVEYS; i++)
        survey(site);
}

static double heaviest_load(const struct site *site)
{
    double loads[MOST_RANKS] = {0}, most = 0;
    for (int i = 0; i < site->count; i++) {
        int rank = site->rank_of[i], next = site->rank_of[(i + 1) % site->count];
        loads[rank] += site->work[i] + (rank != next ? site->streams[i] : 0);
        loads[next] += rank != next ? site->streams[i] : 0;
    }
    for (int rank = 0; rank < site->ranks; rank++)
        most = fmax(most, loads[rank]);
    return most;
}

TEST(two_objects_are_swapped_where_no_single_move_would_help)
{
    struct site site = {2, 4, {0, 0, 1, 1}, {5000, 5000, 3000, 3000}};
    settle(&site);
    ck_assert_double_eq(heaviest_load(&site), 8000);
    ck_assert_int_eq(site.moves, 2);
}
END_TEST

TEST(even_loads_are_divided_again_where_less_traffic_is_cut)
{
    struct site site = {
        2, 6, {0, 1, 0, 1, 0, 1}, {2000, 2000, 2000, 2000, 2000, 2000}, {900, 900, 0, 900, 900}};
    settle(&site);
    ck_assert_double_eq(heaviest_load(&site), 6000);
}
END_TEST

TEST(nothing_moves_that_would_take_longer_to_move_than_the_run_has_lost)
{
    struct site site = {2, 2, {0, 0}, {5000, 5000}, .bytes = 2000000000};
    settle(&site);
    ck_assert_int_eq(site.moves, 0);
    site.bytes = 1000;
    settle(&site);
    ck_assert_int_eq(site.moves, 1);
}
END_TEST

TEST(a_steady_load_gets_no_worse_and_is_then_left_alone)
{
    int sites_improved = 0;
    for (uint64_t seed = 1; seed <= 100; seed++) {
        uint64_t dice = seed;
        struct site site = {2 + roll(&dice, MOST_RANKS - 1), 2 + roll(&dice, MOST_OBJECTS - 1)};
        for (int i = 0; i < site.count; i++) {
            site.rank_of[i] = roll(&dice, site.ranks);
            site.work[i] = roll(&dice, 4000);
            site.streams[i] = roll(&dice, 600);
        }
        double before = heaviest_load(&site);
        settle(&site);
        int moves = site.moves;
        settle(&site);
        ck_assert_msg(heaviest_load(&site) <= before && site.moves == moves, "seed %d", (int)seed);
        sites_improved += heaviest_load(&site) < before;
    }
    ck_assert_int_gt(sites_improved, 50);
}
END_TEST

TEST(traffic_that_is_only_noise_seldom_moves_anything)
{
    uint64_t dice = 1;
    struct site site = {2, MOST_OBJECTS};
    for (int i = 0; i < site.count; i++)
        site.rank_of[i] = i >= MOST_OBJECTS / 2;
    for (int turn = 0; turn < SURVEYS; turn++) {
        for (int i = 0; i < site.count; i++) {
            site.work[i] = 1000;
            site.streams[i] = roll(&dice, 8) ? 0 : 1000;
        }
        survey(&site);
    }
    ck_assert_int_le(site.moves, 4);
}
END_TEST

TEST(a_plan_that_is_not_followed_is_made_ever_less_often)
{
    struct site site = {2, 2, {0, 0}, {5000, 5000}};
    for (int turn = 0; turn < SURVEYS; turn++) {
        survey(&site);
        site.rank_of[0] = site.rank_of[1] = 0;
        site.moves_refused = site.moves > 0;
    }
    ck_assert_int_gt(site.moves, 1);
    ck_assert_int_lt(site.moves, 15);
}
END_TEST

enum { LINKS = 6 };

static weft_traffic heard[LINKS];
static double heard_work[LINKS];
static size_t flows_heard;

static void start(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 1, NULL, 0);
}

/* Each call is the work of four events, and sends the next link two. */
static void beat(weft_object *self, void *state, const weft_event *events, size_t count)
{
    (void)events;
    (void)count;
    start(self, state);
    weft_charge(self, 3);
    for (int i = 0; i < 2; i++)
        weft_send(self, (weft_self(self) + 1) % LINKS, 1, NULL, 0);
}

static bool listen(void *state, const weft_balance_view *view)
{
    (void)state;
    flows_heard = view->traffic_count;
    for (size_t i = 0; i < view->traffic_count; i++)
        heard[view->traffic[i].receiver % LINKS] = view->traffic[i];
    for (size_t i = 0; i < view->object_count; i++)
        heard_work[i % LINKS] = view->objects[i].work;
    return false;
}

static void plan_nothing(void *state, const weft_balance_view *view, const weft_load *objects, size_t count,
                         int *targets)
{
    (void)state;
    (void)view;
    for (size_t i = 0; i < count; i++)
        targets[i] = objects[i].rank;
}

TEST(a_survey_of_few_objects_gives_their_work_and_traffic)
{
    weft_sim *sim = sim_with("virtual-ranks=2 sync=conservative balance-period=10");
    weft_type type = {"link", 0, start, .on_bag = beat, .lookahead = 1, .movable = true};
    assert_ok(sim, weft_add_objects(sim, &type, LINKS, NULL, NULL));
    assert_ok(sim,
              weft_set_balancer(sim, &(weft_balancer){WEFT_BALANCER_VERSION, 0, 0, listen, plan_nothing}));
    assert_ok(sim, weft_run(sim, 5000));
    ck_assert_uint_eq(flows_heard, LINKS);
    for (int link = 0; link < LINKS; link++) {
        int before = (link + LINKS - 1) % LINKS;
        ck_assert_int_eq(heard[link].sender, before);
        ck_assert_int_eq(heard[link].sender_rank, before / (LINKS / 2));
        ck_assert_int_eq(heard[link].receiver_rank, link / (LINKS / 2));
        ck_assert_double_eq_tol(heard[link].events / heard_work[link], 0.5, 0.01);
    }
    weft_destroy(sim);
}
END_TEST
