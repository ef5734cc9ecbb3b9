/* Schedules that generated models seldom reach. */
#include <math.h>
#include <stdlib.h>

#include "support/suites.h"

static const char *const protocols[] = {"", "virtual-ranks=2 throttle=none", "virtual-ranks=2 gvt=mattern",
                                        "virtual-ranks=2 sync=conservative"};

static void tick_init(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 1, NULL, 0);
}

static void tick(weft_object *self, void *state, const weft_event *event)
{
    (void)event;
    tick_init(self, state);
}

static weft_sim *pair_of(const char *options, weft_type type, void *context)
{
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &type, 2, context, NULL));
    return sim;
}

TEST(a_recovery_always_commits_something)
{
    weft_sim *sim = sim_with("virtual-ranks=2 throttle=none memory-limit=1");
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"big", 600000, tick_init, tick}, 1, NULL, NULL));
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"small", 8, tick_init, tick}, 1, NULL, NULL));
    assert_ok(sim, weft_run(sim, 10));
    ck_assert_double_eq(total(sim, "events_committed"), 20);
    ck_assert_double_le(total(sim, "memory_recoveries"), 2 * 10);
    weft_destroy(sim);
}
END_TEST

/* Object 1 runs ahead at first. Then it has nothing to do, while object 0 has only safe events. */
static void chatter(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    weft_emit(self, NULL, 0);
    bool crowded = event->time > 100;
    weft_send(self, weft_self(self), !crowded ? 1 : weft_self(self) ? 0.02 : 0.01, NULL, 0);
}

TEST(outputs_keep_flowing_while_all_events_are_safe)
{
    weft_sim *sim =
        pair_of("virtual-ranks=2", (weft_type){"chatter", 0, tick_init, chatter, .lookahead = 5}, NULL);
    assert_ok(sim, weft_run(sim, 2000));
    ck_assert_double_gt(total(sim, "states_saved"), 0);
    ck_assert_double_lt(weft_statistic(sim, 0, "peak_kernel_bytes"), 3e6);
    weft_destroy(sim);
}
END_TEST

/* Object 1 does something at time 5 unless object 0 disarms it at 2, as it always does, slowly. */
static void ghost_init(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), weft_self(self) ? 5 : 0.001, NULL, 0);
}

static void ghost_event(weft_object *self, void *state, const weft_event *event)
{
    bool *disarmed = state;
    if (!weft_self(self))
        weft_send_at(self, event->time >= 1, event->time >= 1 ? 2 : event->time + 0.001, NULL, 0);
    else if (event->sender == 0)
        *disarmed = true;
    else if (*disarmed)
        weft_send(self, 1, 0.01, NULL, 0);
    else if (*(const bool *)weft_context(self))
        weft_alloc(self, SIZE_MAX - 8);
    else
        weft_emit(self, NULL, 0);
}

LOOP_TEST(an_output_or_a_huge_allocation_that_is_rolled_back_does_not_stop_the_run, 2)
{
    bool allocates = _i;
    weft_sim *sim = pair_of("virtual-ranks=2", (weft_type){"ghost", 1, ghost_init, ghost_event}, &allocates);
    ck_assert_int_eq(weft_advance_to_output(sim, 100), WEFT_OK);
    ck_assert_double_eq(weft_granted(sim), 100);
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    weft_destroy(sim);
}
END_TEST

LOOP_TEST(a_pause_is_not_lost_among_short_requests, COUNT_OF(protocols))
{
    weft_sim *sim = pair_of(protocols[_i], (weft_type){"clock", 0, tick_init, tick}, NULL);
    int pauses = 0;
    weft_pause(sim);
    for (int request = 1; request < 8; request++)
        pauses += weft_advance(sim, request) == WEFT_PAUSED;
    ck_assert_int_eq(pauses, 1);
    ck_assert_double_eq(total(sim, "events_committed"), 14);
    weft_destroy(sim);
}
END_TEST

LOOP_TEST(a_pause_ends_a_run_with_endless_lookahead, COUNT_OF(protocols))
{
    weft_sim *sim =
        pair_of(protocols[_i], (weft_type){"clock", 0, tick_init, tick, .lookahead = INFINITY}, NULL);
    assert_ok(sim, weft_request(sim, INFINITY, false));
    for (int i = 0; i < 10; i++)
        ck_assert_int_eq(weft_step(sim), WEFT_BUSY);
    weft_pause(sim);
    weft_status status = WEFT_BUSY;
    while (status == WEFT_BUSY)
        status = weft_step(sim);
    ck_assert_int_eq(status, WEFT_PAUSED);
    weft_destroy(sim);
}
END_TEST

struct snapshots {
    long live, most;
};

static void *count_save(void *context, const void *state)
{
    (void)state;
    struct snapshots *snapshots = context;
    snapshots->live++;
    snapshots->most = snapshots->live > snapshots->most ? snapshots->live : snapshots->most;
    return snapshots;
}

static void no_restore(void *context, void *state, const void *snapshot)
{
    (void)context;
    (void)state;
    (void)snapshot;
}

static void count_discard(void *context, void *snapshot)
{
    (void)snapshot;
    ((struct snapshots *)context)->live--;
}

TEST(hidden_snapshots_count_against_the_memory_limit)
{
    struct snapshots snapshots = {0};
    weft_sim *sim =
        pair_of("virtual-ranks=2 virtual-slow=0:20 memory-limit=4",
                (weft_type){"hider", 8, tick_init, tick, .save = count_save, .restore = no_restore,
                            .discard = count_discard, .snapshot_size = 100000},
                &snapshots);
    assert_ok(sim, weft_run(sim, 5000));
    ck_assert_int_gt(snapshots.most, 2);
    ck_assert_int_lt(snapshots.most, 2 * 4 * 1048576 / 100000);
    weft_destroy(sim);
    ck_assert_int_eq(snapshots.live, 0);
}
END_TEST

static void failing_init(weft_object *self, void *state)
{
    (void)state;
    if (weft_self(self))
        weft_fail(self, "a bad start");
}

LOOP_TEST(a_failure_in_init_is_reported_with_no_time_granted, COUNT_OF(protocols))
{
    weft_sim *sim = pair_of(protocols[_i], (weft_type){"dud", 0, failing_init, tick}, NULL);
    assert_error(sim, weft_finish(sim), WEFT_ERROR_MODEL, "dud 1 at time 0: a bad start");
    weft_destroy(sim);
}
END_TEST
