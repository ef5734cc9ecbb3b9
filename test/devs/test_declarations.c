/* What an atomic may declare: lookahead, writes, and state that the kernel cannot see. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/suites.h"
#include "weft_devs.h"

enum { STATIONS = 24, END = 150 };
#define ROLLING_BACK "virtual-ranks=4 partition=round-robin throttle=none use-lookahead=off"

/* A ring of queues. Serving a job takes from 1 to 3, and the job's number records its path. */
struct station {
    double left;
    uint64_t job, waiting;
};

static double service_time(weft_object *self)
{
    return 1 + (double)weft_random_below(self, 32) / 16;
}

static void station_init(weft_object *self, void *state)
{
    *(struct station *)state = (struct station){service_time(self), weft_self(self), 2};
}

static double station_advance(const void *state)
{
    return ((const struct station *)state)->left;
}

static void station_output(weft_object *self, const void *state)
{
    weft_devs_put(self, 0, &((const struct station *)state)->job, sizeof(uint64_t));
}

static void station_internal(weft_object *self, void *state)
{
    struct station *station = state;
    weft_will_write(self, station, sizeof *station);
    station->left = --station->waiting ? service_time(self) : INFINITY;
    station->job = station->job * 31 + station->waiting;
}

static void station_external(weft_object *self, void *state, double elapsed, const weft_input *bag,
                             size_t count)
{
    struct station *station = state;
    weft_will_write(self, station, sizeof *station);
    for (size_t i = 0; i < count && !station->waiting; i++)
        station->job = station->job * 37 + *(const uint64_t *)bag[i].data;
    station->left = station->waiting ? station->left - elapsed : service_time(self);
    station->waiting += count;
}

static const weft_port job_port[] = {{"job", "job", sizeof(uint64_t)}, {0}};
static const weft_atomic station_type = {"station",      sizeof(struct station), job_port,
                                         job_port,       station_init,           station_advance,
                                         station_output, station_internal,       station_external};

static uint64_t outputs_heard;

static void hear(void *context, double time, const char *port, const void *data, size_t size)
{
    (void)context, (void)port, (void)size;
    outputs_heard = outputs_heard * 41 + *(const uint64_t *)data + (uint64_t)(time * 16);
}

static void terminal_event(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    ck_assert_uint_eq(event->step, 1);
    weft_digest(self, event->data, event->size);
}

static const weft_atomic *every_third; /* if set, the type of every third station */

enum ring_form { PLAIN, WITH_TERMINAL };

static weft_devs *build_ring(weft_sim *sim, const weft_atomic *type, enum ring_form form)
{
    weft_devs *devs = weft_devs_create(sim);
    for (int i = 0; i < STATIONS; i++) {
        char name[16];
        snprintf(name, sizeof name, "s%d", i);
        assert_ok(sim, weft_devs_add_atomic(devs, WEFT_TOP, name,
                                            every_third && i % 3 == 0 ? every_third : type, NULL, 0));
    }
    for (int i = 0; i < STATIONS; i++)
        assert_ok(sim, weft_devs_couple(devs, 1 + i, "job", 1 + (i + 1) % STATIONS, "job"));
    assert_ok(sim, weft_devs_add_input(devs, WEFT_TOP, job_port));
    assert_ok(sim, weft_devs_add_output(devs, WEFT_TOP, job_port));
    assert_ok(sim, weft_devs_couple(devs, WEFT_TOP, "job", 3, "job"));
    assert_ok(sim, weft_devs_couple(devs, WEFT_TOP, "job", WEFT_TOP, "job"));
    assert_ok(sim, weft_devs_couple(devs, 5, "job", WEFT_TOP, "job"));
    if (form == WITH_TERMINAL) {
        weft_id object;
        weft_model terminal = weft_devs_add_terminal(devs, WEFT_TOP, "tap");
        assert_ok(sim, weft_add_objects(sim, &(weft_type){.on_event = terminal_event}, 1, NULL, &object));
        assert_ok(sim, weft_devs_bind(devs, terminal, object, 7));
        assert_ok(sim, weft_devs_couple(devs, 2, "job", terminal, "in"));
    }
    weft_devs_set_output(devs, hear, NULL);
    assert_ok(sim, weft_devs_build(devs));
    return devs;
}

struct outcome {
    uint64_t result;
    double rollbacks, rounds, migrations;
};

/* Stops halfway and resumes from a checkpoint, if `broken`. */
static struct outcome run_ring(const weft_atomic *type, const char *options, enum ring_form form, bool broken)
{
    weft_sim *sim = sim_with(options);
    weft_devs *devs = build_ring(sim, type, form);
    outputs_heard = 0;
    for (uint64_t job = 0; job < 5; job++)
        assert_ok(sim, weft_devs_inject(devs, 20.0 * (double)job, "job", &job, sizeof job));
    if (broken) {
        assert_ok(sim, weft_advance(sim, END / 2.0));
        assert_ok(sim, weft_checkpoint(sim, scratch_path("ring"), NULL, 0));
        weft_destroy(sim);
        build_ring(sim = sim_with(options), type, form);
        assert_ok(sim, weft_resume(sim, scratch_path("ring")));
    }
    assert_ok(sim, weft_run(sim, END));
    struct outcome outcome = {weft_result_digest(sim) ^ outputs_heard, total(sim, "rollbacks"),
                              total(sim, "gvt_rounds"), total(sim, "migrations")};
    weft_destroy(sim);
    return outcome;
}

static const char *const protocols[] = {"",
                                        "check=on",
                                        ROLLING_BACK,
                                        "virtual-ranks=3 sync=conservative",
                                        ROLLING_BACK " state-saving=periodic cancel=lazy",
                                        ROLLING_BACK " state-saving=incremental"};

static void expect_the_plain_result(const weft_atomic *type, const char *options, enum ring_form form)
{
    uint64_t expected = run_ring(&station_type, "", form, false).result;
    struct outcome outcome = run_ring(type, options, form, false);
    ck_assert_uint_eq(outcome.result, expected);
    ck_assert(outcome.rollbacks > 0 || !strstr(options, ROLLING_BACK));
    ck_assert_uint_eq(run_ring(type, options, form, true).result, expected);
}

LOOP_TEST(lookahead_and_declared_writes_leave_the_result_alone, 3 * COUNT_OF(protocols))
{
    weft_atomic type = station_type;
    type.lookahead = _i % 3 ? 1 : 0;
    type.declares_writes = true;
    expect_the_plain_result(&type, protocols[_i / 3], _i % 3 == 2 ? WITH_TERMINAL : PLAIN);
}
END_TEST

TEST(lookahead_spares_a_conservative_run_most_of_its_rounds)
{
    const char *options = "virtual-ranks=4 sync=conservative";
    weft_atomic type = station_type;
    type.lookahead = 1;
    ck_assert_double_lt(3 * run_ring(&type, options, PLAIN, false).rounds,
                        run_ring(&station_type, options, PLAIN, false).rounds);
}
END_TEST

static int transitions_seen;

static void counting_internal(weft_object *self, void *state)
{
    transitions_seen++;
    station_internal(self, state);
}

/* Every third station never speculates, and counts its transitions outside its state. */
TEST(an_atomic_that_never_speculates_makes_each_transition_once)
{
    weft_atomic careful = station_type;
    careful.internal = counting_internal;
    careful.never_speculates = true;
    every_third = &careful;
    uint64_t expected = run_ring(&station_type, "", PLAIN, false).result;
    int expected_transitions = transitions_seen;
    transitions_seen = 0;
    struct outcome outcome = run_ring(&station_type, ROLLING_BACK, PLAIN, false);
    ck_assert_uint_eq(outcome.result, expected);
    ck_assert_int_eq(transitions_seen, expected_transitions);
    ck_assert_double_gt(outcome.rollbacks, 0);
}
END_TEST

static void restarting_external(weft_object *self, void *state, double elapsed, const weft_input *bag,
                                size_t count)
{
    station_external(self, state, elapsed, bag, count);
    ((struct station *)state)->left = 2;
}

static void stamping_output(weft_object *self, const void *state)
{
    (void)state;
    weft_devs_put(self, 0, &(double){weft_now(self)}, sizeof(double));
}

LOOP_TEST(a_broken_lookahead_fails_the_run, 3)
{
    static const char *const causes[] = {"breaks the declared lookahead of 1.5, by",
                                         "an input moved the output", "the output is not what it was"};
    weft_atomic type = station_type;
    type.lookahead = _i ? 1 : 1.5;
    type.external = _i == 1 ? restarting_external : type.external;
    type.output = _i == 2 ? stamping_output : type.output;
    weft_sim *sim = sim_with("");
    build_ring(sim, &type, PLAIN);
    assert_error(sim, weft_run(sim, END), WEFT_ERROR_MODEL, causes[_i]);
    weft_destroy(sim);
}
END_TEST

/* The same station, kept on the heap. */
static int live_copies;

static void *copy_station(const void *station)
{
    live_copies++;
    return memcpy(malloc(sizeof(struct station)), station, sizeof(struct station));
}

#define HIDDEN(state) (*(struct station *const *)(state))

static void hidden_init(weft_object *self, void *state)
{
    station_init(self, *(void **)state = copy_station(&(struct station){0}));
}

static double hidden_advance(const void *state)
{
    return station_advance(HIDDEN(state));
}

static void hidden_output(weft_object *self, const void *state)
{
    station_output(self, HIDDEN(state));
}

static void hidden_internal(weft_object *self, void *state)
{
    station_internal(self, HIDDEN(state));
}

static void hidden_external(weft_object *self, void *state, double elapsed, const weft_input *bag,
                            size_t count)
{
    station_external(self, HIDDEN(state), elapsed, bag, count);
}

static void hidden_pack(const void *parameters, const void *state, weft_writer *writer)
{
    (void)parameters;
    weft_write(writer, HIDDEN(state), sizeof(struct station));
}

static bool hidden_unpack(weft_object *self, void *state, const void *data, size_t size)
{
    (void)self;
    return size == sizeof(struct station) && (*(void **)state = copy_station(data));
}

static void *hidden_save(const void *parameters, const void *state)
{
    (void)parameters;
    return copy_station(HIDDEN(state));
}

static void hidden_restore(const void *parameters, void *state, const void *snapshot)
{
    (void)parameters;
    *HIDDEN(state) = *(const struct station *)snapshot;
}

static void hidden_discard(const void *parameters, void *snapshot)
{
    (void)parameters;
    live_copies--;
    free(snapshot);
}

static void hidden_destroy(const void *parameters, void *state)
{
    hidden_discard(parameters, HIDDEN(state));
}

static const weft_atomic_hooks hooks = {hidden_save, hidden_restore, hidden_discard, hidden_destroy};
static const weft_atomic hidden_type = {"station",
                                        sizeof(void *),
                                        job_port,
                                        job_port,
                                        hidden_init,
                                        hidden_advance,
                                        hidden_output,
                                        hidden_internal,
                                        hidden_external,
                                        .pack = hidden_pack,
                                        .unpack = hidden_unpack,
                                        .hooks = &hooks};

LOOP_TEST(hidden_state_rolls_back_and_is_freed, 2 * COUNT_OF(protocols))
{
    weft_atomic type = hidden_type;
    type.lookahead = _i % 2;
    expect_the_plain_result(&type, protocols[_i / 2], PLAIN);
    ck_assert_int_eq(live_copies, 0);
}
END_TEST

static void costly_internal(weft_object *self, void *state)
{
    weft_charge(self, 2000);
    hidden_internal(self, state);
}

LOOP_TEST(a_movable_atomic_takes_its_state_timer_and_promise_along, 2)
{
    weft_atomic type = hidden_type;
    type.internal = costly_internal;
    type.lookahead = _i;
    type.movable = true;
    struct outcome outcome = run_ring(&type, "virtual-ranks=3 virtual-slow=1:8", PLAIN, false);
    ck_assert_uint_eq(outcome.result, run_ring(&station_type, "", PLAIN, false).result);
    ck_assert_double_gt(outcome.migrations, 0);
    ck_assert_int_eq(live_copies, 0);
}
END_TEST

TEST(siblings_with_one_name_get_a_warning)
{
    weft_sim *sim = sim_with("");
    weft_devs *devs = weft_devs_create(sim);
    weft_model box = weft_devs_add_coupled(devs, WEFT_TOP, "box");
    assert_ok(sim, weft_devs_add_atomic(devs, WEFT_TOP, "twin", &station_type, NULL, 0));
    assert_ok(sim, weft_devs_add_atomic(devs, box, "twin", &station_type, NULL, 0));
    assert_ok(sim, weft_devs_add_coupled(devs, box, "twin"));
    assert_ok(sim, weft_devs_build(devs));
    ck_assert_str_eq(logged,
                     "warning: box has two components named twin, which messages cannot tell apart\n");
    weft_destroy(sim);
}
END_TEST
