/* Shapes that take the queue's rarer paths, so that their cost does not grow with the square of their size.
 * These check results and counters; `make cliffs` measures the cost. */
#include "support/suites.h"

enum { OBJECTS = 6000, HUB = OBJECTS - 1, FAR = 1 << 24 };

static void serve_ball(weft_object *self, void *state)
{
    (void)state;
    if (!weft_self(self))
        weft_send(self, 0, 1, "b", 1);
}

static void count_in(weft_object *self, uint64_t *hash, const weft_event *event)
{
    *hash = *hash * 31 + event->sender + 1;
    weft_digest(self, hash, sizeof *hash);
}

/* Object 0 is slow, and sends `to` an event at each of its ticks. */
static void tick(weft_object *self, const weft_event *event, weft_id to)
{
    weft_charge(self, 5);
    if (2 * event->time > OBJECTS)
        return;
    weft_send(self, 0, 1, "b", 1);
    weft_send(self, to, 0.5, "t", 1);
}

static weft_sim *run_like_sequential(const weft_type *type, const char *options)
{
    weft_sim *sims[] = {sim_with(""), sim_with(options)};
    for (size_t i = 0; i < COUNT_OF(sims); i++) {
        assert_ok(sims[i], weft_add_objects(sims[i], type, OBJECTS, NULL, NULL));
        assert_ok(sims[i], weft_run(sims[i], 2 * FAR));
    }
    ck_assert_uint_eq(weft_result_digest(sims[1]), weft_result_digest(sims[0]));
    ck_assert_double_gt(total(sims[1], "rollbacks"), 0);
    weft_destroy(sims[0]);
    return sims[1];
}

static const char *const protocols[] = {"virtual-ranks=2", "virtual-ranks=2 throttle=none",
                                        "virtual-ranks=3 throttle=none cancel=lazy"};

static void report_at_once(weft_object *self, void *state)
{
    serve_ball(self, state);
    weft_send_at(self, HUB, FAR, NULL, 0);
}

static void report_on_ball(weft_object *self, void *state, const weft_event *event)
{
    count_in(self, state, event);
    if (!event->size || 2 * event->time > OBJECTS)
        return;
    weft_send(self, (weft_id)weft_random_below(self, HUB), 1, "b", 1);
    weft_send_at(self, HUB, FAR, NULL, 0);
}

static void disturb_hub(weft_object *self, void *state, const weft_event *event)
{
    count_in(self, state, event);
    if (!weft_self(self))
        tick(self, event, HUB);
}

LOOP_TEST(a_hub_keeps_its_place_in_a_far_tie_that_grows_or_is_undone, 2 * COUNT_OF(protocols))
{
    weft_type type = {"hub", sizeof(uint64_t), report_at_once, _i % 2 ? report_on_ball : disturb_hub};
    weft_destroy(run_like_sequential(&type, protocols[_i / 2]));
}
END_TEST

static void plan_broadcast(weft_object *self, void *state)
{
    serve_ball(self, state);
    if (weft_self(self) == HUB)
        weft_send_at(self, HUB, FAR, NULL, 0);
}

static void broadcast_at_last(weft_object *self, void *state, const weft_event *event)
{
    for (weft_id to = 1; event->time == FAR && to < OBJECTS; to++)
        weft_send(self, to, 1, state, sizeof(uint64_t));
    disturb_hub(self, state, event);
}

LOOP_TEST(a_far_broadcast_is_not_made_again_after_every_straggler, COUNT_OF(protocols))
{
    weft_type type = {"caster", sizeof(uint64_t), plan_broadcast, broadcast_at_last};
    weft_sim *sim = run_like_sequential(&type, protocols[_i]);
    ck_assert_double_lt(total(sim, "events_cancelled"), 32 * total(sim, "events_committed"));
    weft_destroy(sim);
}
END_TEST

static void plan_use(weft_object *self, void *state)
{
    serve_ball(self, state);
    if (weft_self(self) >= OBJECTS / 2)
        weft_send_at(self, weft_self(self), FAR + weft_self(self), NULL, 0);
}

/* An object that is used before object 0 has opened it asks for 1 TB. */
static void open_or_use(weft_object *self, void *state, const weft_event *event)
{
    if (!weft_self(self))
        tick(self, event, OBJECTS / 2 + (weft_id)event->time - 1);
    else if (!event->size && !*(uint64_t *)state)
        weft_alloc(self, (size_t)1 << 40);
    count_in(self, state, event);
}

TEST(objects_that_wait_for_a_retry_do_not_all_get_one_for_each)
{
    weft_type type = {"store", sizeof(uint64_t), plan_use, open_or_use};
    weft_sim *sim = run_like_sequential(&type, "virtual-ranks=2 throttle=none");
    ck_assert_double_gt(total(sim, "calls_abandoned"), OBJECTS / 4.0);
    weft_destroy(sim);
}
END_TEST
