/* Committed outputs wait at their source, and not in a pile on rank 0. */
#include "support/balancer.h"
#include "support/suites.h"

enum { TICKS = 2000, PAGE = 1 << 15, CROWD = 100 };

struct press {
    size_t objects;
    weft_id first, end; /* of those that print */
    bool gossips;
    double pages, last_time;
    uint64_t order;
};

static void wind(weft_object *self, void *state)
{
    (void)state;
    const struct press *press = weft_context(self);
    if (weft_self(self) >= press->first && weft_self(self) < press->end)
        weft_send(self, weft_self(self), 1, NULL, 0);
}

static void print(weft_object *self, void *state, const weft_event *event)
{
    const struct press *press = weft_context(self);
    static char page[PAGE];
    ++*(char *)state;
    if (event->size)
        return;
    page[0] = *(char *)state;
    weft_emit(self, page, sizeof page);
    weft_send(self, weft_self(self), 1, NULL, 0);
    if (press->gossips)
        weft_send(self, (weft_id)weft_random_below(self, press->objects), weft_random(self), "g", 1);
}

static void read_page(void *context, const weft_output *output)
{
    struct press *press = context;
    ck_assert_double_ge(output->time, press->last_time);
    press->last_time = output->time;
    press->pages++;
    press->order = press->order * 31 + output->object + *(const uint8_t *)output->data;
}

static weft_sim *press_with(struct press *press, const char *options)
{
    weft_type type = {"printer", 1, wind, print, .movable = press->gossips};
    weft_sim *sim = sim_with(options);
    weft_set_output(sim, read_page, press);
    assert_ok(sim, weft_add_objects(sim, &type, press->objects, press, NULL));
    return sim;
}

static const char *const slow_root[] = {"virtual-ranks=2 virtual-slow=0:1000",
                                        "virtual-ranks=2 virtual-slow=0:1000 gvt=mattern",
                                        "virtual-ranks=2 virtual-slow=0:1000 sync=conservative"};

/* Rank 1's events are safe by headway, or because it has the only object. */
LOOP_TEST(outputs_do_not_pile_up_on_their_way_to_a_slow_rank_0, 6)
{
    struct press press = {1 + _i % 2, _i % 2, 2};
    weft_sim *sim = press_with(&press, slow_root[_i / 2]);
    assert_ok(sim, weft_place(sim, press.first, 1));
    assert_ok(sim, weft_run(sim, TICKS));
    ck_assert_double_eq(press.pages, TICKS);
    ck_assert_double_lt(total(sim, "peak_kernel_bytes"), 5 << 20);
    weft_destroy(sim);
}
END_TEST

LOOP_TEST(nor_on_rank_0_while_an_idle_rank_is_slow_to_answer, 2)
{
    struct press press = {1 + _i, 0, 1};
    weft_sim *sim = press_with(&press, "virtual-ranks=2 virtual-latency=2000");
    assert_ok(sim, weft_place(sim, 0, 0));
    assert_ok(sim, weft_run(sim, TICKS));
    ck_assert_double_eq(press.pages, TICKS);
    ck_assert_double_lt(total(sim, "peak_kernel_bytes"), 5 << 20);
    weft_destroy(sim);
}
END_TEST

TEST(a_rank_with_no_objects_is_not_waited_for)
{
    struct press press = {1, 0, 1};
    weft_sim *sim = press_with(&press, "virtual-ranks=2 virtual-latency=2000 virtual-jitter=0");
    assert_ok(sim, weft_place(sim, 0, 0));
    assert_ok(sim, weft_run(sim, TICKS));
    ck_assert_double_lt(total(sim, "modelled_seconds"), 30 * 2000e-6);
    weft_destroy(sim);
}
END_TEST

static void gather_in_turn(void *state, const weft_balance_view *view, const weft_load *objects, size_t count,
                           int *targets)
{
    int turn = ++*(int *)state % (view->ranks + 1);
    for (size_t i = 0; i < count; i++)
        targets[i] = turn < view->ranks ? turn : (int)objects[i].object % view->ranks;
}

/* One time's outputs are more than a rank's credit. */
LOOP_TEST(ties_keep_their_order_through_requests_and_as_ranks_are_emptied, 2)
{
    enum { UNTIL = 60 };
    struct press alone = {CROWD, 0, CROWD, .gossips = true}, spread = alone;
    weft_sim *sequential = press_with(&alone, "");
    weft_sim *sim = press_with(&spread, _i ? "virtual-ranks=3 gvt=mattern balance-period=0.1"
                                           : "virtual-ranks=3 virtual-audit=on balance-period=0.1");
    assert_ok(sim, weft_set_balancer(sim, &(weft_balancer){WEFT_BALANCER_VERSION, sizeof(int), 0,
                                                           is_always_due, gather_in_turn}));
    assert_ok(sequential, weft_run(sequential, UNTIL));
    for (int time = 0; time < UNTIL; time += 7)
        assert_ok(sim, weft_advance(sim, time));
    assert_ok(sim, weft_run(sim, UNTIL));
    ck_assert_double_eq(spread.pages, CROWD * UNTIL);
    ck_assert_uint_eq(spread.order, alone.order);
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_gt(total(sim, "migrations"), 4 * CROWD);
    weft_destroy(sequential);
    weft_destroy(sim);
}
END_TEST
