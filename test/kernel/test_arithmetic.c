/* The host's floating-point mode changes nothing, and rounding is named where it is the cause. */
#include <fenv.h>
#include <math.h>

#include "support/suites.h"

static int callbacks_in_host_mode;

static void start(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 0.1, NULL, 0);
}

static void compute(weft_object *self, void *state, const weft_event *event)
{
    volatile double zero = 0, tiny = 1e-300;
    double results[] = {event->time / 3, 1 / zero, tiny * 1e-10, isnan(zero / zero)};
    (void)state;
    weft_digest(self, results, sizeof results);
    weft_emit(self, NULL, 0);
    weft_send(self, (weft_id)weft_random_below(self, 4), weft_random_exponential(self, 1), NULL, 0);
}

static void check_mode(void *context, const weft_output *output)
{
    (void)output;
    weft_log(context, "a callback may lead to another");
    callbacks_in_host_mode += fegetround() == FE_UPWARD;
}

static uint64_t digest_of(const char *options, int *events)
{
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"sum", 0, start, compute, .on_output = check_mode}, 4,
                                    sim, NULL));
    assert_ok(sim, weft_run(sim, 50));
    uint64_t digest = weft_result_digest(sim);
    *events = (int)total(sim, "events_committed");
    weft_destroy(sim);
    return digest;
}

LOOP_TEST(rounding_flushing_and_traps_are_the_hosts_alone, 2)
{
    int events;
    uint64_t expected = digest_of("", &events);
    fesetround(FE_UPWARD);
    feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
    int traps = fegetexcept();
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040); /* flush to zero, and denormals are zero */
#endif
    uint64_t digest = digest_of(_i ? "virtual-ranks=2 window=0.1" : "", &events);
    bool given_back = fegetround() == FE_UPWARD && fegetexcept() == traps;
    fesetenv(FE_DFL_ENV);
    ck_assert(given_back);
    ck_assert_uint_eq(digest, expected);
    ck_assert_int_eq(callbacks_in_host_mode, events);
}
END_TEST

static void on_grid(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    weft_send_at(self, !weft_self(self), (round(event->time * 10) + 1) * 0.1, NULL, 0);
}

static void too_soon(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    (void)event;
    weft_send(self, !weft_self(self), 0.075, NULL, 0);
}

static void creep(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    (void)event;
    weft_send(self, 0, 1e-9, NULL, 0);
}

LOOP_TEST(a_refused_send_says_by_how_much_and_why, 3)
{
    static const struct {
        void (*handler)(weft_object *, void *, const weft_event *);
        double from;
        const char *message;
    } cases[] = {{on_grid, 0, "lookahead of 0.1 by 2.2e-16, through rounding"},
                 {too_soon, 0, "delay 0.075 breaks the declared lookahead of 0.1, by 0.025"},
                 {creep, 31536000, "a delay of 1e-09 is lost in rounding, as times here are 3.7e-09 apart"}};
    weft_sim *sim = sim_with("");
    assert_ok(sim, weft_add_objects(sim, &(weft_type){.on_event = cases[_i].handler, .lookahead = 0.1}, 2,
                                    NULL, NULL));
    assert_ok(sim, weft_inject(sim, 0, cases[_i].from, NULL, 0));
    assert_error(sim, weft_run(sim, cases[_i].from + 10), WEFT_ERROR_MODEL, cases[_i].message);
    weft_destroy(sim);
}
END_TEST
