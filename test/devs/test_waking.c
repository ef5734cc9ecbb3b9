/* Time-outs that restart, and atomics that end the run. */
#include <math.h>
#include <stdio.h>

#include "support/suites.h"
#include "weft_devs.h"

#define ROLLING_BACK "virtual-ranks=3 partition=round-robin throttle=none"
static const char *const protocols[] = {"", "check=on", ROLLING_BACK, "virtual-ranks=2 sync=conservative",
                                        (ROLLING_BACK " cancel=lazy state-saving=periodic gvt=mattern")};

/* A heart beats once a time unit, and each beat restarts its dog. The last beat calls the dog off. A dog that
 * hears nothing for its time-out barks, and stops the run if that was its fatal bark. */
struct settings {
    long beats, fatal_bark;
    double time_out;
};

struct dog {
    double left;
    long barks;
};

static const struct settings *settings_of(const weft_object *self)
{
    return weft_devs_parameters(self);
}

static void heart_init(weft_object *self, void *state)
{
    *(long *)state = settings_of(self)->beats;
}

static double heart_advance(const void *state)
{
    return *(const long *)state ? 1 : INFINITY;
}

static void heart_output(weft_object *self, const void *state)
{
    weft_devs_put(self, 0, state, sizeof(long));
}

static void heart_internal(weft_object *self, void *state)
{
    (void)self;
    --*(long *)state;
}

static void dog_init(weft_object *self, void *state)
{
    ((struct dog *)state)->left = settings_of(self)->time_out;
}

static double dog_advance(const void *state)
{
    return ((const struct dog *)state)->left;
}

static void dog_internal(weft_object *self, void *state)
{
    if (++((struct dog *)state)->barks == settings_of(self)->fatal_bark)
        weft_stop(self);
}

static void dog_external(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t count)
{
    (void)elapsed, (void)count;
    ((struct dog *)state)->left = *(const long *)bag->data > 1 ? settings_of(self)->time_out : INFINITY;
}

static long barks_at_finish;

static void dog_finish(const void *parameters, const void *state)
{
    (void)parameters;
    barks_at_finish += ((const struct dog *)state)->barks;
}

static const weft_port beat[] = {{"beat", NULL, sizeof(long)}, {0}};
static const weft_atomic heart_type = {"heart",    sizeof(long),  NULL,         beat,
                                       heart_init, heart_advance, heart_output, heart_internal};
static const weft_atomic dog_type = {"dog",        sizeof(struct dog),  beat, NULL,
                                     dog_init,     dog_advance,         NULL, dog_internal,
                                     dog_external, .finish = dog_finish};

static weft_sim *build(const char *options, struct settings settings, int dogs)
{
    weft_sim *sim = sim_with(options);
    weft_devs *devs = weft_devs_create(sim);
    weft_model heart = settings.beats ? weft_devs_add_atomic(devs, WEFT_TOP, "heart", &heart_type, &settings,
                                                             sizeof settings)
                                      : WEFT_TOP;
    for (int i = 0; i < dogs; i++) {
        char name[16];
        snprintf(name, sizeof name, "dog%d", i);
        weft_model dog = weft_devs_add_atomic(devs, WEFT_TOP, name, &dog_type, &settings, sizeof settings);
        assert_ok(sim, settings.beats ? weft_devs_couple(devs, heart, "beat", dog, "beat") : dog);
    }
    assert_ok(sim, weft_devs_build(devs));
    return sim;
}

LOOP_TEST(a_restarted_time_out_leaves_nothing_behind, COUNT_OF(protocols))
{
    char options[200];
    snprintf(options, sizeof options, "%s memory-limit=4", protocols[_i]);
    long beats = _i ? 2000 : 200000;
    weft_sim *sim = build(options, (struct settings){beats, .time_out = 1e9}, 1);
    assert_ok(sim, weft_advance(sim, (double)beats));
    ck_assert(weft_next_time(sim) == INFINITY);
    weft_destroy(sim);
}
END_TEST

LOOP_TEST(the_next_time_is_the_latest_time_outs, COUNT_OF(protocols))
{
    weft_sim *sim = build(protocols[_i], (struct settings){9, .time_out = 0.75}, 2);
    assert_ok(sim, weft_advance(sim, 3));
    ck_assert_double_eq(weft_next_time(sim), 3.75);
    weft_destroy(sim);
}
END_TEST

/* A dog that runs ahead of its heart barks early, and must not stop the run by that. */
LOOP_TEST(an_atomic_stops_the_run_at_its_own_time, COUNT_OF(protocols))
{
    weft_sim *sim = build(protocols[_i], (struct settings){1000, 40, 0.75}, 5);
    assert_ok(sim, weft_run(sim, INFINITY));
    ck_assert(weft_stopped(sim));
    ck_assert_double_eq(weft_granted(sim), 39.75);
    ck_assert_int_eq(barks_at_finish, 5L * 40);
    ck_assert(total(sim, "rollbacks") > 0 || !strstr(protocols[_i], ROLLING_BACK));
    uint64_t digest = weft_result_digest(sim);
    weft_destroy(sim);
    sim = build("", (struct settings){1000, .time_out = 0.75}, 5);
    assert_ok(sim, weft_run(sim, 39.75));
    ck_assert_uint_eq(weft_result_digest(sim), digest);
    weft_destroy(sim);
}
END_TEST

TEST(an_atomic_without_outputs_stops_the_run_at_once_too)
{
    weft_sim *sim = build("", (struct settings){0, 10, 2}, 1);
    assert_ok(sim, weft_run(sim, INFINITY));
    ck_assert_double_eq(weft_granted(sim), 20);
    weft_destroy(sim);
}
END_TEST
