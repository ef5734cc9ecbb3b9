/* The top model's ports, cycle by cycle. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "support/suites.h"
#include "weft_cycles.h"

static const char *const protocols[] = {"", "virtual-ranks=3", "virtual-ranks=2 sync=conservative"};

/* It says its word at time 5. After any bag it says, at once, the letters of that. */
struct speaker {
    double wait;
    char word[8];
};

static void init(weft_object *self, void *state)
{
    *(struct speaker *)state = (struct speaker){5, {*(const char *)weft_devs_parameters(self)}};
}

static double time_advance(const void *state)
{
    return ((const struct speaker *)state)->wait;
}

static void output(weft_object *self, const void *state)
{
    weft_devs_put(self, 0, ((const struct speaker *)state)->word, 8);
}

static void internal(weft_object *self, void *state)
{
    (void)self;
    ((struct speaker *)state)->wait = INFINITY;
}

static void external(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t count)
{
    (void)self;
    (void)elapsed;
    struct speaker *speaker = memset(state, 0, sizeof *speaker);
    for (size_t i = 0; i < count && i < sizeof speaker->word; i++)
        speaker->word[i] = *(const char *)bag[i].data;
}

static const weft_port in[] = {{"in"}, {0}}, out[] = {{"out"}, {0}};
static const weft_atomic speaker = {
    "Speaker", sizeof(struct speaker), in, out, init, time_advance, output, internal, external};

static void watch(void *heard, const weft_crossing *crossing)
{
    sprintf((char *)heard + strlen(heard), "%s@%g.%u ", (const char *)crossing->data, crossing->time,
            crossing->cycle);
}

static void run_outputs_of(weft_sim *sim, double time, uint32_t cycle)
{
    assert_ok(sim, weft_request_before(sim, time, 2 * cycle + 1));
    weft_status status;
    while ((status = weft_step(sim)) > 0)
        continue;
    assert_ok(sim, status);
}

LOOP_TEST(an_answer_to_an_output_joins_the_bags_of_the_same_cycle, COUNT_OF(protocols))
{
    char heard[64] = "";
    weft_sim *sim = sim_with(protocols[_i]);
    weft_devs *devs = weft_devs_create(sim);
    weft_model a = weft_devs_add_atomic(devs, WEFT_TOP, "a", &speaker, "a", 1);
    weft_model b = weft_devs_add_atomic(devs, WEFT_TOP, "b", &speaker, "b", 1);
    assert_ok(sim, weft_devs_add_input(devs, WEFT_TOP, in));
    assert_ok(sim, weft_devs_add_output(devs, WEFT_TOP, out));
    assert_ok(sim, weft_devs_couple(devs, a, "out", b, "in"));
    assert_ok(sim, weft_devs_couple(devs, WEFT_TOP, "in", b, "in"));
    assert_ok(sim, weft_devs_couple(devs, b, "out", WEFT_TOP, "out"));
    assert_ok(sim, weft_devs_build(devs));
    ck_assert_pstr_eq(weft_devs_input_at(devs, WEFT_TOP, 0), "in");
    ck_assert(!weft_devs_input_at(devs, WEFT_TOP, 1) && !weft_devs_passed_through(devs));
    ck_assert_double_eq(weft_devs_lookahead(devs), 0);
    weft_devs_watch_outputs(devs, watch, heard);

    run_outputs_of(sim, 5, 0);
    ck_assert_str_eq(heard, "b@5.0 ");
    assert_ok(sim, weft_devs_inject_in_cycle(devs, &(weft_crossing){5, 0, UINT32_MAX, "in", "z", 1}));
    assert_ok(sim, weft_devs_inject_in_cycle(devs, &(weft_crossing){5, 0, 0, "in", "x", 1}));
    run_outputs_of(sim, 5, 1);
    ck_assert_str_eq(heard, "b@5.0 xaz@5.1 ");
    assert_error(sim, weft_devs_inject_in_cycle(devs, &(weft_crossing){5, 0, 0, "in", "x", 1}),
                 WEFT_ERROR_USAGE, "committed past");
    weft_destroy(sim);
}
END_TEST
