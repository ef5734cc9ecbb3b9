/* Timers, and a model that ends its own run. */
#include <math.h>

#include "support/suites.h"

enum { HEART, DOG, BEATS = 30000, LATE = 1000000 };

static const char *const protocols[] = {"", "virtual-ranks=2", "virtual-ranks=2 cancel=lazy throttle=none",
                                        "virtual-ranks=3 state-saving=periodic gvt=mattern",
                                        "virtual-ranks=2 sync=conservative"};

static void start_heart(weft_object *self, void *state)
{
    (void)state;
    if (weft_self(self) == HEART)
        weft_send(self, HEART, 1, NULL, 0);
    else
        weft_set_timer(self, 7, 2 * LATE, "7", 1);
}

/* Each beat restarts two of the dog's timers, and the last withdraws one. A third is left alone. */
static void beat(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    if (weft_self(self) == HEART) {
        weft_send(self, DOG, 0.5, NULL, 0);
        if (event->time < BEATS)
            weft_send(self, HEART, 1, NULL, 0);
    } else if (event->size) {
        weft_digest_add(self, (uint64_t)event->time);
    } else {
        weft_set_timer(self, 0, event->time + 10, "0", 1);
        weft_set_timer(self, 1, event->time + LATE, "1", 1);
        if (event->time > BEATS)
            weft_withdraw_timer(self, 1);
    }
}

static weft_sim *watchdog(const char *options)
{
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"watchdog", 8, start_heart, beat}, 2, NULL, NULL));
    return sim;
}

LOOP_TEST(a_restarted_timer_leaves_nothing_behind_even_across_a_checkpoint, COUNT_OF(protocols))
{
    weft_sim *first = watchdog("virtual-ranks=2 virtual-slow=0:20"), *sim = watchdog(protocols[_i]);
    assert_ok(first, weft_advance(first, 100));
    assert_ok(first, weft_checkpoint(first, scratch_path("timers"), NULL, 0));
    ck_assert_double_gt(total(first, "rollbacks"), 0);
    assert_ok(sim, weft_resume(sim, scratch_path("timers")));
    assert_ok(sim, weft_advance(sim, BEATS + 20));
    ck_assert_double_eq(weft_next_time(sim), 2 * LATE);
    assert_ok(sim, weft_run(sim, INFINITY));
    ck_assert_uint_eq(weft_result_digest(sim), BEATS + 10 + 2 * LATE);
    ck_assert_double_lt(weft_statistic(sim, weft_rank_of(sim, DOG), "peak_kernel_bytes"), BEATS * 128);
    weft_destroy(first);
    weft_destroy(sim);
}
END_TEST

enum { BARK = 100, PAT = 200 };

static void start_dozing(weft_object *self, void *state)
{
    (void)state;
    if (weft_self(self) == DOG)
        weft_set_timer(self, 0, BARK, "b", 1);
    weft_send(self, weft_self(self), weft_self(self) == DOG ? PAT : 1, NULL, 0);
}

/* The heart only holds GVT back. A pat restarts the timer. */
static void doze(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    if (event->size)
        weft_digest_add(self, (uint64_t)event->time);
    else if (weft_self(self) == DOG)
        weft_set_timer(self, 0, PAT + BARK, "b", 1);
    else if (event->time < PAT)
        weft_send(self, HEART, 1, NULL, 0);
}

static weft_decision hold_first_bark(void *state, const weft_view *view, size_t object, double time,
                                     uint32_t step)
{
    (void)state;
    (void)view;
    (void)object;
    (void)step;
    return time == BARK ? WEFT_WAIT : WEFT_RUN;
}

TEST(a_timer_that_was_set_aside_fires_though_a_later_call_has_replaced_it)
{
    weft_sim *sim = sim_with("virtual-ranks=2");
    assert_ok(sim, weft_set_throttle(
                       sim, &(weft_throttle){.version = WEFT_THROTTLE_VERSION, .may_run = hold_first_bark}));
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"dozer", 0, start_dozing, doze}, 2, NULL, NULL));
    assert_ok(sim, weft_run(sim, INFINITY));
    ck_assert_double_gt(weft_statistic(sim, weft_rank_of(sim, DOG), "rollbacks"), 0);
    ck_assert_uint_eq(weft_result_digest(sim), BARK + PAT + BARK);
    weft_destroy(sim);
}
END_TEST

enum { PLAYERS = 16 };

struct game {
    double stopped_at;
    int finished;
};

static void serve(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 1, NULL, 0);
}

static void volley(weft_object *self, void *state, const weft_event *event)
{
    weft_digest(self, &event->time, sizeof event->time);
    weft_send(self, (weft_id)weft_random_below(self, PLAYERS), 1 + weft_random_exponential(self, 1), NULL, 0);
    if (++*(int *)state == 100 && weft_self(self) == 3) {
        weft_emit(self, NULL, 0);
        weft_stop(self);
    }
}

static void count_finish(void *game, weft_id object, const void *state)
{
    (void)object;
    (void)state;
    ((struct game *)game)->finished++;
}

static void note_stop(void *game, const weft_output *output)
{
    ((struct game *)game)->stopped_at = output->time;
}

static weft_sim *play(const char *options, struct game *game, double lookahead)
{
    weft_sim *sim = sim_with(options);
    weft_type type = {"player", sizeof(int), serve, volley, NULL, NULL, note_stop, count_finish, lookahead};
    assert_ok(sim, weft_add_objects(sim, &type, PLAYERS, game, NULL));
    return sim;
}

LOOP_TEST(a_stop_ends_every_protocol_one_lookahead_later, 2 * COUNT_OF(protocols))
{
    struct game alone = {0}, game = {0};
    double lookahead = _i % 2;
    weft_sim *reference = play("", &alone, lookahead), *sim = play(protocols[_i / 2], &game, lookahead);
    ck_assert_int_eq(weft_run(reference, INFINITY), WEFT_OK);
    ck_assert_int_eq(weft_advance(sim, INFINITY), WEFT_OK);
    ck_assert(weft_stopped(sim) && isinf(weft_next_time(sim)));
    ck_assert_int_eq(weft_run(sim, 1e6), WEFT_OK);
    ck_assert_double_eq(weft_granted(sim), alone.stopped_at + lookahead);
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(reference));
    ck_assert_int_eq(game.finished, PLAYERS);
    ck_assert(total(sim, "rollbacks") > 0 || _i / 2 == 0 || _i / 2 == 4);
    weft_destroy(reference);
    weft_destroy(sim);
}
END_TEST

TEST(finishing_after_a_pause_runs_no_further)
{
    struct game game = {0};
    weft_sim *sim = play("virtual-ranks=2", &game, 0);
    weft_pause(sim);
    ck_assert_int_eq(weft_advance(sim, 150), WEFT_PAUSED);
    double paused_at = weft_granted(sim);
    assert_ok(sim, weft_finish(sim));
    ck_assert_double_eq(weft_granted(sim), paused_at);
    weft_destroy(sim);
}
END_TEST
