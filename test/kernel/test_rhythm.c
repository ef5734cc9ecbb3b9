/* Objects in step, with less work in a beat than a message's latency. */
#include <stdio.h>

#include "support/suites.h"

enum { LINKS = 4, BEATS = 2000, BEATS_A_SURPRISE = 500 };

static void start(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 1, NULL, 0);
}

/* Sends each neighbour in a ring 0 and 1 in turn, and once in a while all that it has heard. */
static void beat(weft_object *self, void *state, const weft_event *events, size_t count)
{
    uint64_t *heard = state, now = (uint64_t)weft_now(self);
    for (size_t i = 0; i < count; i++)
        *heard = 3 * *heard + (events[i].size ? 1 + *(const uint64_t *)events[i].data : 0);
    uint64_t news = now % BEATS_A_SURPRISE ? now % 2 : *heard;
    weft_digest(self, heard, sizeof *heard);
    weft_send(self, weft_self(self), 1, NULL, 0);
    weft_send(self, (weft_self(self) + 1) % LINKS, 1, &news, sizeof news);
    weft_send(self, (weft_self(self) + LINKS - 1) % LINKS, 1, &news, sizeof news);
}

static weft_sim *run_ring(const char *options)
{
    weft_sim *sim = sim_with(options);
    weft_type type = {"link", sizeof(uint64_t), start, .on_bag = beat, .resends = true};
    assert_ok(sim, weft_add_objects(sim, &type, LINKS, NULL, NULL));
    assert_ok(sim, weft_run(sim, BEATS));
    return sim;
}

TEST(forecasts_let_a_beat_take_less_than_a_latency_and_wrong_ones_are_undone)
{
    weft_sim *alone = run_ring(""), *ahead = run_ring("virtual-ranks=4 virtual-audit=on");
    weft_sim *plain = run_ring("virtual-ranks=4 cancel=lazy");
    const double least_latency = 10e-6;
    ck_assert_uint_eq(weft_result_digest(ahead), weft_result_digest(alone));
    ck_assert_double_gt(total(ahead, "forecasts"), LINKS * BEATS);
    ck_assert_double_gt(total(ahead, "secondary_rollbacks"), 0);
    ck_assert_double_lt(total(ahead, "modelled_seconds"), BEATS * least_latency);
    ck_assert_double_eq(total(plain, "forecasts"), 0);
    ck_assert_double_gt(total(plain, "modelled_seconds"), total(ahead, "modelled_seconds"));
    weft_destroy(alone);
    weft_destroy(ahead);
    weft_destroy(plain);
}
END_TEST

TEST(the_adaptive_throttle_holds_a_bag_that_is_short_of_events)
{
    weft_sim *held = run_ring("virtual-ranks=4 cancel=lazy");
    weft_sim *rushed = run_ring("virtual-ranks=4 cancel=lazy throttle=window window=1");
    ck_assert_uint_eq(weft_result_digest(held), weft_result_digest(rushed));
    ck_assert_double_gt(total(held, "rollbacks"), 0);
    ck_assert_double_lt(total(held, "rollbacks"), total(rushed, "rollbacks") / 4);
    weft_destroy(held);
    weft_destroy(rushed);
}
END_TEST

TEST(a_long_repetition_is_forecast_far_enough_to_hide_a_slow_network)
{
    const double latency = 40e-6;
    weft_sim *alone = run_ring("");
    weft_sim *far = run_ring("virtual-ranks=4 virtual-audit=on virtual-latency=40 virtual-jitter=0");
    ck_assert_uint_eq(weft_result_digest(far), weft_result_digest(alone));
    ck_assert_double_gt(total(far, "rollbacks"), 0);
    ck_assert_double_lt(total(far, "modelled_seconds"), BEATS * latency / 5);
    weft_destroy(alone);
    weft_destroy(far);
}
END_TEST

static void toil(weft_object *self, void *state, const weft_event *events, size_t count)
{
    weft_charge(self, 2000);
    beat(self, state, events, count);
}

TEST(a_beat_that_is_far_longer_than_a_latency_is_soon_not_forecast)
{
    weft_sim *alone = run_ring(""), *sim = sim_with("virtual-ranks=4 virtual-audit=on virtual-slow=1:2");
    weft_type type = {"toiler", sizeof(uint64_t), start, .on_bag = toil, .resends = true};
    assert_ok(sim, weft_add_objects(sim, &type, LINKS, NULL, NULL));
    assert_ok(sim, weft_run(sim, BEATS));
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(alone));
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_lt(total(sim, "forecasts"), BEATS / 10.0);
    weft_destroy(alone);
    weft_destroy(sim);
}
END_TEST

enum { RESTLESS_UNTIL = 30000 };

static void settle_late(weft_object *self, void *state, const weft_event *events, size_t count)
{
    double now = weft_now(self), next = now + 0.5 + weft_random(self);
    if (now >= RESTLESS_UNTIL)
        beat(self, state, events, count);
    else
        weft_send_at(self, weft_self(self), next < RESTLESS_UNTIL ? next : RESTLESS_UNTIL, NULL, 0);
}

TEST(a_beat_that_begins_after_a_long_time_without_one_is_still_found)
{
    weft_sim *sims[] = {sim_with(""), sim_with("virtual-ranks=2 virtual-audit=on")};
    weft_type type = {"late", sizeof(uint64_t), start, .on_bag = settle_late, .resends = true};
    for (size_t i = 0; i < COUNT_OF(sims); i++) {
        assert_ok(sims[i], weft_add_objects(sims[i], &type, LINKS, NULL, NULL));
        assert_ok(sims[i], weft_run(sims[i], RESTLESS_UNTIL + 10 * BEATS));
    }
    ck_assert_uint_eq(weft_result_digest(sims[1]), weft_result_digest(sims[0]));
    ck_assert_double_gt(total(sims[1], "rollbacks"), 0);
    ck_assert_double_gt(total(sims[1], "forecasts"), LINKS * BEATS);
    weft_destroy(sims[0]);
    weft_destroy(sims[1]);
}
END_TEST

/* Keeps a habit for a few dozen beats: its beat, and the number and delays of its sends. */
static void waver(weft_object *self, void *state, const weft_event *events, size_t count)
{
    struct {
        uint64_t heard, habit, calls;
    } *mind = state;
    bool is_own_beat = false;
    for (size_t i = 0; i < count; i++) {
        mind->heard = 3 * mind->heard + events[i].sender + events[i].size;
        is_own_beat |= events[i].sender == weft_self(self);
    }
    weft_digest(self, mind, sizeof *mind);
    if (!is_own_beat)
        return;
    if (!weft_random_below(self, 150))
        mind->habit = mind->heard + weft_random_bits(self);
    uint64_t habit = mind->habit >> 8 * (mind->calls++ % 2), beat = mind->habit >> 20 & 7 ? 1 : 2;
    weft_send(self, weft_self(self), (double)beat, NULL, 0);
    for (uint64_t i = 0; i < habit % 3; i++)
        weft_send(self, (weft_self(self) + 1) % LINKS, habit >> (4 + i) & 1 ? 1 : 4, &habit, 1 + i);
}

static weft_sim *run_waverers(const char *options, int seed)
{
    char seeds[64];
    snprintf(seeds, sizeof seeds, "seed=%d virtual-seed=%d", seed, seed);
    weft_sim *sim = sim_with(options);
    set_options(sim, seeds);
    weft_type type = {"waverer",       3 * sizeof(uint64_t), start, .on_bag = waver, .lookahead = seed % 2,
                      .resends = true, .movable = true};
    assert_ok(sim, weft_add_objects(sim, &type, LINKS, NULL, NULL));
    assert_ok(sim, weft_run(sim, BEATS));
    return sim;
}

LOOP_TEST(far_forecasts_change_no_result_whichever_way_a_habit_ends, 12)
{
    static const char *const clusters[] = {"virtual-ranks=4 virtual-audit=on",
                                           "virtual-ranks=2 virtual-audit=on virtual-slow=1:3 throttle=none",
                                           "virtual-ranks=3 virtual-audit=on gvt=mattern virtual-latency=1"};
    weft_sim *alone = run_waverers("", _i), *sim = run_waverers(clusters[_i % 3], _i);
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(alone));
    ck_assert_double_gt(total(sim, "forecasts"), 0);
    ck_assert_double_gt(total(sim, "anti_messages"), 0);
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    weft_destroy(alone);
    weft_destroy(sim);
}
END_TEST

/* Times are rounded more coarsely from each power of two on, so there a forecast may fall just short of the
 * lookahead. Object 0 is slow, so that GVT and LBTS stop at each of its beats. */
enum { POWER_OF_TWO = 1024, BEATS_TO_IT = 100 };

static void start_drumming(weft_object *self, void *state)
{
    (void)state;
    if (!weft_self(self))
        weft_send(self, 0, POWER_OF_TWO - (BEATS_TO_IT + 0.5) * *(const double *)weft_context(self), NULL, 0);
}

static void drum(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    weft_digest(self, &event->time, sizeof event->time);
    if (weft_self(self))
        return;
    weft_charge(self, 300);
    double beat = *(const double *)weft_context(self);
    weft_send(self, 0, beat, NULL, 0);
    weft_send(self, 1, beat / 3, NULL, 0);
}

static weft_sim *run_drummer(const char *options, double beat)
{
    weft_sim *sim = sim_with(options);
    weft_type type = {"drummer", 0, start_drumming, drum, .lookahead = beat / 3, .resends = true};
    assert_ok(sim, weft_add_objects(sim, &type, 2, &beat, NULL));
    assert_ok(sim, weft_run(sim, POWER_OF_TWO + BEATS_TO_IT * beat));
    return sim;
}

TEST(a_forecast_that_rounding_brings_within_the_lookahead_is_withdrawn_in_time)
{
    double rollbacks = 0;
    for (int part = 1; part <= 60; part++) {
        weft_sim *alone = run_drummer("", part / 61.0);
        weft_sim *sim = run_drummer("virtual-ranks=2 virtual-audit=on", part / 61.0);
        ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(alone));
        ck_assert_double_gt(total(sim, "forecasts"), BEATS_TO_IT);
        rollbacks += total(sim, "rollbacks");
        weft_destroy(alone);
        weft_destroy(sim);
    }
    ck_assert_double_gt(rollbacks, 0);
}
END_TEST

enum { SINK = 0, FEEDERS = 64, FEEDING_RANKS = 4 };

static void feed_sink(weft_object *self, void *state, const weft_event *events, size_t count)
{
    static const char largest_forecast[104];
    (void)state;
    (void)events;
    weft_digest(self, &count, sizeof count);
    if (weft_self(self) == SINK)
        return;
    weft_send(self, weft_self(self), 1, NULL, 0);
    for (int i = 0; i < 4; i++)
        weft_send(self, SINK, 1, largest_forecast, sizeof largest_forecast);
}

/* The sink's rank also holds `ballast` bytes. */
static weft_sim *run_feeders(const char *options, size_t ballast)
{
    weft_sim *sim = sim_with(options);
    weft_type type = {"feeder", 0, start, .on_bag = feed_sink, .lookahead = 1, .resends = true};
    weft_type idler = {"idler", ballast, .on_bag = feed_sink, .lookahead = 1};
    assert_ok(sim, weft_add_objects(sim, &type, 1 + FEEDERS, NULL, NULL));
    assert_ok(sim, weft_add_objects(sim, &idler, 1, NULL, NULL));
    for (weft_id id = 0; id <= FEEDERS + 1 && weft_ranks(sim) > 1; id++)
        assert_ok(sim, weft_place(sim, id, id == SINK || id > FEEDERS ? 0 : 1 + (int)id % FEEDING_RANKS));
    assert_ok(sim, weft_run(sim, BEATS));
    return sim;
}

TEST(forecasts_keep_within_their_receivers_memory_limit)
{
    weft_sim *alone = run_feeders("", 0),
             *sim = run_feeders("virtual-ranks=5 virtual-audit=on memory-limit=1", 0);
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(alone));
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_gt(total(sim, "forecasts"), FEEDERS * BEATS);
    ck_assert_double_lt(total(sim, "memory_recoveries"), 10);
    weft_destroy(alone);
    weft_destroy(sim);
}
END_TEST

TEST(nothing_is_forecast_while_a_rank_is_near_its_memory_limit)
{
    weft_sim *sim = run_feeders("virtual-ranks=5 virtual-audit=on memory-limit=16", (size_t)12 << 20);
    ck_assert_double_eq(total(sim, "forecasts"), 0);
    weft_destroy(sim);
}
END_TEST
