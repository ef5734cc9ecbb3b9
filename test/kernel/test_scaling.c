/* What holds as ranks are added: placements, the root's share of GVT, and a bound on wasted work. */
#include "support/balancer.h"
#include "support/suites.h"

enum { OBJECTS = 256 };

static void start(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 1, NULL, 0);
}

static void hop(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    weft_id to = (weft_id)weft_random_below(self, *(const size_t *)weft_context(self));
    weft_digest(self, &event->time, sizeof event->time);
    weft_send(self, to, (double)weft_random_below(self, 2), NULL, 0);
}

static weft_sim *build(const char *options, const size_t *objects, bool movable)
{
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"hop", 0, start, hop, .movable = movable}, *objects,
                                    (void *)objects, NULL));
    return sim;
}

TEST(a_rollback_storm_is_damped)
{
    static const size_t objects = 25;
    weft_sim *sim =
        build("virtual-ranks=17 virtual-latency=300 virtual-slow=0:50 throttle=none", &objects, false);
    assert_ok(sim, weft_run(sim, 100));
    ck_assert_double_gt(total(sim, "events_rolled_back"), 10 * total(sim, "events_committed"));
    ck_assert_double_lt(total(sim, "events_rolled_back"), 50 * total(sim, "events_committed"));
    weft_destroy(sim);
}
END_TEST

TEST(the_root_of_the_gvt_tree_does_a_small_share)
{
    static const size_t objects = OBJECTS;
    weft_sim *sim = build("virtual-ranks=128 virtual-audit=on gvt-fan-out=4", &objects, false);
    assert_ok(sim, weft_run(sim, 5));
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_lt(weft_statistic(sim, 0, "packets_sent"), 0.05 * total(sim, "packets_sent"));
    weft_destroy(sim);
}
END_TEST

LOOP_TEST(only_movable_objects_that_the_host_has_not_placed_leave_a_slow_rank, 2)
{
    static const size_t objects = OBJECTS;
    weft_sim *sim = build("virtual-ranks=2 virtual-slow=0:8", &objects, _i);
    for (weft_id object = 0; object < OBJECTS / 2; object++)
        assert_ok(sim, (object % 8 ? weft_suggest : weft_place)(sim, object, 0));
    assert_ok(sim, weft_run(sim, 100));
    for (weft_id object = 0; object < OBJECTS / 2; object += 8)
        ck_assert_int_eq(weft_rank_of(sim, object), 0);
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_int_eq(total(sim, "migrations") > 0, _i);
    ck_assert_int_eq(weft_statistic(sim, 0, "objects") < OBJECTS / 4.0, _i);
    weft_destroy(sim);
}
END_TEST

TEST(a_rank_with_the_whole_model_saves_few_states_though_there_is_no_lookahead)
{
    static const size_t objects = OBJECTS;
    weft_sim *alone = build("", &objects, true),
             *sim = build("virtual-ranks=2 virtual-audit=on", &objects, true);
    assert_ok(sim, weft_set_balancer(sim, &(weft_balancer){WEFT_BALANCER_VERSION, sizeof(int), 0,
                                                           is_first_survey, gather_on_last}));
    assert_ok(alone, weft_run(alone, 200));
    assert_ok(sim, weft_run(sim, 200));
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(alone));
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_eq(weft_statistic(sim, 1, "objects"), OBJECTS);
    ck_assert_double_lt(total(sim, "states_saved"), 0.1 * total(sim, "events_committed"));
    weft_destroy(alone);
    weft_destroy(sim);
}
END_TEST
