/* The rank that is furthest behind needs no lookahead to know that its events are safe. */
#include <math.h>

#include "support/suites.h"

enum { TICKS = 4000, TICKS_A_LETTER = 100 };

struct pair {
    weft_id slow;  /* the other is ten times as quick */
    bool is_alone; /* the quick one has no events of its own, and gets none */
    bool waits;    /* neither speculates */
    weft_sim *sim; /* if set, the slow one's commit at half time pauses it */
};

static void wind(weft_object *self, void *state)
{
    (void)state;
    const struct pair *pair = weft_context(self);
    if (weft_self(self) == pair->slow || !pair->is_alone)
        weft_send(self, weft_self(self), weft_random(self), NULL, 0);
}

/* Now and then the slow one writes to the other, which answers at once. */
static void tick_or_answer(weft_object *self, void *state, const weft_event *event)
{
    const struct pair *pair = weft_context(self);
    uint64_t *hash = state;
    bool is_slow = weft_self(self) == pair->slow;
    *hash = *hash * 31 + event->size + 1;
    weft_digest(self, hash, sizeof *hash);
    weft_charge(self, is_slow ? 9 : 0);
    if (!event->size)
        weft_send(self, weft_self(self), 1, NULL, 0);
    if (is_slow ? !event->size && !pair->is_alone && !weft_random_below(self, TICKS_A_LETTER) : event->size)
        weft_send(self, !weft_self(self), 0, "l", 1);
}

static void pause_at_half_time(void *context, weft_id object, const weft_event *event)
{
    const struct pair *pair = context;
    if (pair->sim && object == pair->slow && floor(event->time) == TICKS / 2.0)
        weft_pause(pair->sim);
}

static weft_sim *pair_with(struct pair *pair, const char *options)
{
    weft_type type = {"clock",
                      sizeof(uint64_t),
                      wind,
                      tick_or_answer,
                      .on_commit = pause_at_half_time,
                      .never_speculates = pair->waits};
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &type, 2, pair, NULL));
    return sim;
}

static weft_sim *run_like_sequential(struct pair *pair, const char *options)
{
    weft_sim *alone = pair_with(pair, ""), *sim = pair_with(pair, options);
    assert_ok(alone, weft_run(alone, TICKS));
    assert_ok(sim, weft_run(sim, TICKS));
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(alone));
    weft_destroy(alone);
    return sim;
}

LOOP_TEST(the_slowest_rank_saves_few_states, 2)
{
    struct pair pair = {(weft_id)_i};
    weft_sim *sim = run_like_sequential(&pair, "virtual-ranks=2 virtual-audit=on");
    weft_sim *plain = run_like_sequential(&pair, "virtual-ranks=2 use-lookahead=off");
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_lt(weft_statistic(sim, _i, "states_saved"), 0.3 * TICKS);
    ck_assert_double_gt(weft_statistic(plain, _i, "states_saved"), 0.6 * TICKS);
    weft_destroy(sim);
    weft_destroy(plain);
}
END_TEST

/* Without it each of rank 1's events would wait for a round of GVT, of at least 20 microseconds. */
LOOP_TEST(a_rank_that_may_not_speculate_does_not_wait_for_news_of_itself, 2)
{
    struct pair pair = {1, .is_alone = true, .waits = _i};
    weft_sim *sim = run_like_sequential(&pair, _i ? "virtual-ranks=2" : "virtual-ranks=2 sync=conservative");
    ck_assert_double_eq(total(sim, "states_saved"), 0);
    ck_assert_double_lt(total(sim, "modelled_seconds"), 12e-6 * TICKS);
    weft_destroy(sim);
}
END_TEST

/* All of the rest is then safe, and yet the leg must end soon, and after every event that has committed. */
LOOP_TEST(a_pause_is_prompt_while_the_other_rank_is_idle, 2)
{
    struct pair pair = {(weft_id)_i, .is_alone = true};
    weft_sim *sim = pair.sim = pair_with(&pair, "virtual-ranks=2");
    ck_assert_int_eq(weft_advance(sim, TICKS), WEFT_PAUSED);
    ck_assert_double_ge(weft_granted(sim), TICKS / 2.0);
    ck_assert_double_lt(weft_granted(sim), TICKS / 2.0 + 100);
    ck_assert_double_le(total(sim, "events_committed"), weft_granted(sim) + 1);
    weft_destroy(sim);
}
END_TEST

static void start_near_and_far(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), weft_self(self) ? 2 * TICKS : 1, NULL, 0);
}

/* Object 1 runs far ahead, and its letter with object 0's last block passes the memory limit. */
static void stop_or_write(weft_object *self, void *state, const weft_event *event)
{
    static const char letter[400000];
    (void)state;
    if (weft_self(self))
        weft_send(self, 0, 1, letter, sizeof letter);
    else if (event->time < TICKS)
        weft_send(self, 0, 1, NULL, 0);
    else if (weft_alloc(self, 700000))
        weft_stop(self);
}

TEST(an_event_past_the_models_own_stop_can_still_be_cancelled)
{
    weft_sim *sim = sim_with("virtual-ranks=2 memory-limit=1");
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"stopper", 0, start_near_and_far, stop_or_write}, 2,
                                    NULL, NULL));
    assert_ok(sim, weft_run(sim, INFINITY));
    ck_assert_double_eq(weft_granted(sim), TICKS);
    ck_assert_double_eq(total(sim, "events_committed"), TICKS);
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_gt(total(sim, "memory_recoveries"), 0);
    weft_destroy(sim);
}
END_TEST
