/* Each mechanism has its own effect, and none changes the result. */
#include <math.h>
#include <stdio.h>

#include "support/suites.h"

struct load {
    bool stateless; /* where an event goes depends on the event alone */
    void (*hint)(weft_object *self);
};

enum { OBJECTS = 64 };

static void load_init(weft_object *self, void *state)
{
    (void)state;
    for (int i = 0; i < 4; i++)
        weft_send(self, weft_self(self), weft_random(self), NULL, 0);
}

static void load_event(weft_object *self, void *state, const weft_event *event)
{
    const struct load *load = weft_context(self);
    double *sum = state;
    weft_will_write(self, sum, sizeof *sum);
    *sum += event->time;
    weft_digest(self, sum, sizeof *sum);
    if (load->hint)
        load->hint(self);
    if (!load->stateless) {
        weft_id to = (weft_id)weft_random_below(self, OBJECTS);
        weft_send(self, to, 0.001 + weft_random_exponential(self, 1), NULL, 0);
    } else if (event->sender == weft_self(self)) {
        weft_send(self, weft_self(self), 1, NULL, 0);
        weft_send(self, (weft_self(self) + 9) % OBJECTS, 0.001, NULL, 0);
    }
}

static weft_sim *build(const char *options, struct load *load)
{
    weft_sim *sim = sim_with(options);
    weft_type type = {"load", 2048, load_init, load_event, .lookahead = 0.001, .declares_writes = true};
    assert_ok(sim, weft_add_objects(sim, &type, OBJECTS, load, NULL));
    return sim;
}

/* A statistic of a run on 8 virtual ranks, which must roll back and must give the sequential digest. */
static double measure(const char *statistic, const char *options, struct load load)
{
    weft_sim *reference = build("", &load), *sim = build("virtual-ranks=8 throttle=none", &load);
    set_options(sim, options);
    assert_ok(reference, weft_run(reference, 60));
    assert_ok(sim, weft_run(sim, 60));
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(reference));
    ck_assert_double_eq(total(sim, "events_committed"), total(reference, "events_committed"));
    ck_assert_double_eq(total(sim, "events_processed") - total(sim, "events_rolled_back"),
                        total(sim, "events_committed"));
    ck_assert_double_eq(total(sim, "primary_rollbacks") + total(sim, "secondary_rollbacks"),
                        total(sim, "rollbacks"));
    ck_assert((total(sim, "rollbacks") > 0) != (strstr(options, "conservative") != NULL));
    double value = total(sim, statistic);
    weft_destroy(reference);
    weft_destroy(sim);
    return value;
}

static const struct {
    const char *statistic, *less, *more;
} effects[] = {
    {"anti_messages", "anti-messages=one", "anti-messages=each"},
    {"states_saved", "state-saving=periodic", "state-saving=copy"},
    {"states_saved", "state-saving=periodic save-period=16", "state-saving=periodic save-period=2"},
    {"states_saved", "state-saving=adaptive", "state-saving=copy"},
    {"events_coasted", "state-saving=copy", "state-saving=periodic"},
    {"events_coasted", "state-saving=adaptive", "state-saving=periodic save-period=32"},
    {"saving_seconds", "state-saving=incremental", "state-saving=copy"},
    {"lazy_hits", "cancel=aggressive", "cancel=lazy"},
    {"lazy_misses", "cancel=dynamic", "cancel=lazy"},
    {"packets_sent", "aggregation=fixed aggregate=32", "aggregation=fixed aggregate=1"},
    {"packets_sent", "aggregation=adaptive", "aggregation=fixed aggregate=1"},
    {"polls", "polling=fixed poll-every=64", "polling=fixed poll-every=2"},
    {"events_rolled_back", "polling=adaptive poll-every=200", "polling=fixed poll-every=200"},
    {"gvt_rounds", "gvt=mattern gvt-period=512", "gvt=mattern gvt-period=8"},
    {"gvt_rounds", "sync=conservative", "sync=conservative use-lookahead=off"},
    {"events_rolled_back", "throttle=lrfm", ""},
    {"events_rolled_back", "throttle=grfm", ""},
    {"events_rolled_back", "throttle=window", ""},
    {"events_rolled_back", "throttle=adaptive", ""},
    {"modelled_seconds", "", "virtual-latency=100"},
    {"modelled_seconds", "", "virtual-jitter=200"},
    {"modelled_seconds", "", "virtual-event-cost=5"},
    {"modelled_seconds", "", "virtual-slow=3:6"},
};

LOOP_TEST(each_option_has_its_effect, COUNT_OF(effects))
{
    double less = measure(effects[_i].statistic, effects[_i].less, (struct load){0});
    double more = measure(effects[_i].statistic, effects[_i].more, (struct load){0});
    ck_assert_msg(less < more, "%s: %g with '%s', %g with '%s'", effects[_i].statistic, less,
                  effects[_i].less, more, effects[_i].more);
}
END_TEST

TEST(lazy_cancellation_spares_what_is_sent_again)
{
    struct load load = {.stateless = true};
    ck_assert_double_gt(measure("anti_messages", "cancel=aggressive", load), 100);
    ck_assert_double_eq(measure("anti_messages", "cancel=lazy", load), 0);
    ck_assert_double_gt(measure("lazy_hits", "cancel=dynamic", load), 100);
}
END_TEST

TEST(a_handler_can_skip_or_force_saves)
{
    ck_assert_double_lt(
        10 * measure("states_saved", "state-saving=copy", (struct load){.hint = weft_skip_save}),
        measure("states_saved", "state-saving=copy", (struct load){0}));
    ck_assert_double_eq(
        measure("states_skipped", "state-saving=periodic", (struct load){.hint = weft_force_save}), 0);
}
END_TEST

static void crowd_event(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    weft_id to = event ? (weft_id)weft_random_below(self, OBJECTS) : weft_self(self);
    weft_send(self, to, 0.1 + weft_random_exponential(self, 0.9), NULL, 0);
}

static void crowd_init(weft_object *self, void *state)
{
    for (int i = 0; i < 64; i++)
        crowd_event(self, state, NULL);
}

/* News of the slow rank takes more than a lookahead to come back to it, but less than two. */
TEST(the_rank_that_others_wait_for_saves_nothing)
{
    weft_sim *sim = sim_with("virtual-ranks=2 virtual-slow=1:3 virtual-latency=15 virtual-audit=on");
    weft_type type = {"crowd", 0, crowd_init, crowd_event, .lookahead = 0.1};
    assert_ok(sim, weft_add_objects(sim, &type, OBJECTS, NULL, NULL));
    assert_ok(sim, weft_run(sim, 20));
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_lt(20 * weft_statistic(sim, 1, "states_saved"),
                        weft_statistic(sim, 1, "states_skipped"));
    weft_destroy(sim);
}
END_TEST

TEST(a_virtual_seed_replays_every_counter)
{
    struct load load = {0};
    weft_sim *sims[] = {build("virtual-ranks=8", &load), build("virtual-ranks=8", &load),
                        build("virtual-ranks=8 virtual-seed=2", &load)};
    for (size_t i = 0; i < 3; i++)
        assert_ok(sims[i], weft_run(sims[i], 40));
    const char *name;
    for (size_t i = 0; (name = weft_statistic_name(i)); i++)
        for (int rank = 0; rank < 8 && strcmp(name, "setup_seconds") != 0 && strcmp(name, "run_seconds") != 0;
             rank++)
            ck_assert_msg(weft_statistic(sims[0], rank, name) == weft_statistic(sims[1], rank, name),
                          "%s differs", name);
    ck_assert_double_ne(total(sims[0], "rollbacks"), total(sims[2], "rollbacks"));
    for (size_t i = 0; i < 3; i++)
        weft_destroy(sims[i]);
}
END_TEST

static weft_decision always_wait(void *state, const weft_view *view, size_t object, double time,
                                 uint32_t step)
{
    (void)state;
    (void)view;
    (void)time;
    (void)step;
    return object % 2 ? WEFT_WAIT : WEFT_WAIT_ALL;
}

LOOP_TEST(a_throttle_that_always_waits_cannot_hang_a_run, 2)
{
    struct load load = {0};
    weft_sim *sim = build(_i ? "virtual-ranks=4 gvt=mattern" : "virtual-ranks=4", &load);
    assert_ok(sim, weft_set_throttle(sim, &(weft_throttle){WEFT_THROTTLE_VERSION, .may_run = always_wait}));
    assert_ok(sim, weft_run(sim, 5));
    ck_assert_double_gt(total(sim, "suspensions"), 0);
    ck_assert_double_eq(total(sim, "rollbacks"), 0);
    weft_destroy(sim);
}
END_TEST

/* Object 0 is a fast source of large events, and object 1 a slow sink that now and then answers. */
static void flood_event(weft_object *self, void *state, const weft_event *event)
{
    static const char payload[4000];
    uint64_t *count = state;
    ++*count;
    weft_digest(self, (double[]){event->time, (double)*count}, 2 * sizeof(double));
    if (weft_self(self) == 1) {
        weft_charge(self, 200);
        if (*count % 100 == 0)
            weft_send(self, 0, 0.5, NULL, 0);
    } else if (event->sender != 1) {
        weft_send(self, 0, 1, NULL, 0);
        weft_send(self, 1, *(const double *)weft_context(self), payload, sizeof payload);
    }
}

static weft_sim *flood(const char *options, double *delay, weft_status expected)
{
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"flood", sizeof(uint64_t), .on_event = flood_event}, 2,
                                    delay, NULL));
    assert_ok(sim, weft_inject(sim, 0, 0, NULL, 0));
    ck_assert_int_eq(weft_run(sim, 5000), expected);
    return sim;
}

LOOP_TEST(a_fast_source_and_a_slow_sink_keep_within_the_memory_limit, 2)
{
    double delay = 1;
    weft_sim *reference = flood("", &delay, WEFT_OK);
    weft_sim *sim = flood(_i ? "virtual-ranks=2 throttle=none memory-limit=0.5 gvt=mattern"
                             : "virtual-ranks=2 throttle=none memory-limit=0.5",
                          &delay, WEFT_OK);
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(reference));
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    weft_sim *unlimited = flood("virtual-ranks=2 throttle=none", &delay, WEFT_OK);
    /* The sink cannot refuse what is on its way, which is the source's 70% of the limit and a few safe
     * events, on top of its own 70%. */
    ck_assert_double_lt(weft_statistic(sim, 0, "peak_kernel_bytes"), 0.5 * 0x1p20);
    ck_assert_double_lt(weft_statistic(sim, 1, "peak_kernel_bytes"), 1.5 * 0.5 * 0x1p20);
    ck_assert_double_gt(weft_statistic(unlimited, 1, "peak_kernel_bytes"), 1.5 * 0x1p20);
    ck_assert_double_gt(total(sim, "memory_recoveries"), 0);
    weft_destroy(unlimited);
    weft_destroy(reference);
    weft_destroy(sim);
}
END_TEST

LOOP_TEST(a_model_that_cannot_fit_says_so, 2)
{
    double delay = 1e6;
    weft_sim *sim =
        flood(_i ? "virtual-ranks=2 memory-limit=2" : "memory-limit=2", &delay, WEFT_ERROR_MEMORY);
    assert_has(weft_error(sim), "does not fit in the memory limit of 2 MB");
    weft_destroy(sim);
}
END_TEST

static void ignore_event(weft_object *self, void *state, const weft_event *event)
{
    (void)self;
    (void)state;
    (void)event;
}

TEST(a_lack_of_memory_just_after_time_0_is_said_to_be_at_0)
{
    static const char large[2 << 20];
    weft_sim *sim = sim_with("memory-limit=1");
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"sink", 0, NULL, ignore_event}, 1, NULL, NULL));
    assert_ok(sim, weft_advance(sim, 0));
    assert_ok(sim, weft_inject(sim, 0, 5, large, sizeof large));
    assert_error(sim, weft_advance(sim, 1), WEFT_ERROR_MEMORY, "at time 0 rank 0");
    weft_destroy(sim);
}
END_TEST

TEST(filter_stops_wrong_computations_from_spreading)
{
    ck_assert_double_lt(measure("secondary_rollbacks", "filter=on", (struct load){0}),
                        0.6 * measure("secondary_rollbacks", "", (struct load){0}));
}
END_TEST
