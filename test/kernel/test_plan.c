/* What a policy is told at a stop, and afterwards. */
#include "support/balancer.h"
#include "support/suites.h"

enum { RANKS = 3 };

static size_t objects_listed, stops, moves_refused;

/* So that an object's bytes tell which it is. */
static void beat(weft_object *self, void *state, const weft_event *event)
{
    static const char padding[8];
    (void)state;
    (void)event;
    weft_send(self, weft_self(self), 1, padding, weft_self(self) % sizeof padding);
}

static void start(weft_object *self, void *state)
{
    beat(self, state, NULL);
}

static void check_and_rotate(void *state, const weft_balance_view *view, const weft_load *objects,
                             size_t count, int *targets)
{
    (void)state;
    ck_assert_uint_eq(count, objects_listed);
    for (size_t i = 0; i < count; i++) {
        ck_assert_uint_eq(objects[i].object, i);
        ck_assert_uint_eq(objects[i].bytes, objects[0].bytes + i % 8);
        targets[i] = (objects[i].rank + 1) % view->ranks;
    }
    ck_assert_uint_eq(view->moves_refused, 0);
    stops++;
}

/* Lists travel in pages of 64. */
static const size_t objects_a_rank[] = {1, 63, 64, 65, 128, 200};

LOOP_TEST(every_movable_object_is_listed_once_however_long_the_list, COUNT_OF(objects_a_rank))
{
    weft_sim *sim = sim_with("virtual-ranks=3 balance-period=0.2");
    objects_listed = RANKS * objects_a_rank[_i];
    stops = 0;
    weft_type mover = {"mover", 0, start, beat, .movable = true}, stayer = {"stayer", 0, start, beat};
    weft_id first_stayer;
    assert_ok(sim, weft_add_objects(sim, &mover, objects_listed, NULL, NULL));
    assert_ok(sim, weft_add_objects(sim, &stayer, RANKS, NULL, &first_stayer));
    for (weft_id id = 0; id < first_stayer + RANKS; id++)
        assert_ok(sim, weft_suggest(sim, id, (int)(id % RANKS)));
    assert_ok(sim, weft_set_balancer(
                       sim, &(weft_balancer){WEFT_BALANCER_VERSION, 0, 0, is_always_due, check_and_rotate}));
    assert_ok(sim, weft_run(sim, 1000));
    ck_assert_uint_gt(stops, 1);
    ck_assert_double_eq(total(sim, "migrations"), (double)(stops * objects_listed));
    weft_destroy(sim);
}
END_TEST

static bool stop_once(void *state, const weft_balance_view *view)
{
    moves_refused = view->moves_refused;
    return is_first_survey(state, view);
}

LOOP_TEST(a_policy_learns_how_many_of_its_moves_found_no_room, 2)
{
    enum { EACH = 24 };
    bool is_limited = _i;
    weft_sim *sim = sim_with(is_limited ? "virtual-ranks=2 sync=conservative memory-limit=48"
                                        : "virtual-ranks=2 sync=conservative");
    weft_type large = {"large", 1 << 20, start, beat, .lookahead = 1, .movable = true};
    assert_ok(sim, weft_add_objects(sim, &large, (size_t)2 * EACH, NULL, NULL));
    assert_ok(sim, weft_set_balancer(sim, &(weft_balancer){WEFT_BALANCER_VERSION, sizeof(int), 0, stop_once,
                                                           gather_on_last}));
    assert_ok(sim, weft_run(sim, 1000));
    ck_assert_double_gt(total(sim, "migrations"), 0);
    ck_assert_double_eq((double)moves_refused, weft_statistic(sim, 0, "objects"));
    ck_assert_int_eq(moves_refused > 0, is_limited);
    weft_destroy(sim);
}
END_TEST
