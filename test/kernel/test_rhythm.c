/* Objects in step, with less work in a beat than a message's latency. */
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
