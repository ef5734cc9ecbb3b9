/* Parallel DEVS semantics, each corner under every kind of synchronisation. */
#include <math.h>
#include <stdio.h>

#include "support/suites.h"
#include "weft_devs.h"

static const char *const protocols[] = {"", "check=on", "virtual-ranks=4 partition=round-robin throttle=none",
                                        "virtual-ranks=3 sync=conservative"};
static const weft_port text_in[] = {{"in", "text", 0}, {"other", "text", 0}, {0}},
                       text_out[] = {{"out", "text", 0}, {0}};
static char heard[1024];

/* Outputs its name after `delay`. Everything that happens to it is kept, and told when it hears "?". */
struct probe_parameters {
    const char *name;
    double delay;
};

struct probe {
    double wait;
    bool telling;
    char story[200];
};

static void probe_init(weft_object *self, void *state)
{
    ((struct probe *)state)->wait = ((const struct probe_parameters *)weft_devs_parameters(self))->delay;
}

static double probe_advance(const void *state)
{
    return ((const struct probe *)state)->wait;
}

static void probe_output(weft_object *self, const void *state)
{
    const struct probe *probe = state;
    const char *text =
        probe->telling ? probe->story : ((const struct probe_parameters *)weft_devs_parameters(self))->name;
    weft_devs_put(self, 0, text, strlen(text) + 1);
}

#define TELL(probe, ...)                                                                                     \
    snprintf((probe)->story + strlen((probe)->story), sizeof(probe)->story - strlen((probe)->story),         \
             __VA_ARGS__)

static void probe_internal(weft_object *self, void *state)
{
    (void)self;
    struct probe *probe = state;
    TELL(probe, "int;");
    probe->wait = INFINITY;
}

static void probe_external(weft_object *self, void *state, double elapsed, const weft_input *bag,
                           size_t count)
{
    (void)self;
    struct probe *probe = state;
    probe->telling = !strcmp(bag->data, "?");
    probe->wait = probe->telling ? 0 : !strcmp(bag->data, "stop") ? INFINITY : probe->wait - elapsed;
    for (size_t i = 0; i < count && !probe->telling; i++)
        TELL(probe, "%s%zu=%s", i ? "," : "ext ", bag[i].port, (const char *)bag[i].data);
    if (!probe->telling)
        TELL(probe, " after %g;", elapsed);
}

static void probe_confluent(weft_object *self, void *state, const weft_input *bag, size_t count)
{
    (void)self;
    struct probe *probe = state;
    TELL(probe, "conf %zu from %s;", count, (const char *)bag->data);
    probe->wait = INFINITY;
}

static const weft_atomic probe_type = {"probe",      sizeof(struct probe), text_in,
                                       text_out,     probe_init,           probe_advance,
                                       probe_output, probe_internal,       probe_external};
static const weft_atomic confluent_type = {"probe",        sizeof(struct probe), text_in,      text_out,
                                           probe_init,     probe_advance,        probe_output, probe_internal,
                                           probe_external, probe_confluent};

static weft_sim *sim;
static weft_devs *devs;

static void hear(void *context, double time, const char *port, const void *data, size_t size)
{
    (void)context;
    ck_assert_uint_eq(size, strlen(data) + 1);
    snprintf(heard + strlen(heard), sizeof heard - strlen(heard), "[%g %s %s]", time, port,
             (const char *)data);
}

static void begin(const char *options)
{
    sim = sim_with(options);
    devs = weft_devs_create(sim);
    assert_ok(sim, weft_devs_add_input(devs, WEFT_TOP, text_in));
    assert_ok(sim, weft_devs_add_output(devs, WEFT_TOP, text_out));
    weft_devs_set_output(devs, hear, NULL);
}

static weft_model add_probe(weft_model parent, const weft_atomic *type, const char *name, double delay)
{
    weft_model model = weft_devs_add_atomic(devs, parent, name, type, &(struct probe_parameters){name, delay},
                                            sizeof(struct probe_parameters));
    assert_ok(sim, model);
    return model;
}

static void couple(weft_model from, const char *from_port, weft_model to, const char *to_port)
{
    assert_ok(sim, weft_devs_couple(devs, from, from_port, to, to_port));
}

/* Connects the witness to the top, and asks for its story at time 100. */
static void expect_story(weft_model witness, const char *expected)
{
    couple(WEFT_TOP, "in", witness, "in");
    couple(witness, "out", WEFT_TOP, "out");
    assert_ok(sim, weft_devs_build(devs));
    assert_ok(sim, weft_devs_inject(devs, 100, "in", "?", 2));
    assert_ok(sim, weft_run(sim, INFINITY));
    ck_assert_str_eq(heard, expected);
    weft_destroy(sim);
}

LOOP_TEST(simultaneous_outputs_make_one_bag_in_the_order_of_creation, COUNT_OF(protocols))
{
    begin(protocols[_i]);
    weft_model witness = add_probe(WEFT_TOP, &probe_type, "w", INFINITY);
    weft_model a = add_probe(WEFT_TOP, &probe_type, "a", 3), b = add_probe(WEFT_TOP, &probe_type, "b", 3);
    couple(b, "out", witness, "in");
    couple(a, "out", witness, "other");
    couple(a, "out", witness, "other");
    couple(add_probe(WEFT_TOP, &probe_type, "c", 7), "out", witness, "in");
    expect_story(witness, "[100 out ext 1=a,0=b after 3;ext 0=c after 4;]");
}
END_TEST

LOOP_TEST(a_collision_is_confluent_and_by_default_internal_first, 2 * COUNT_OF(protocols))
{
    begin(protocols[_i / 2]);
    weft_model witness = add_probe(WEFT_TOP, _i % 2 ? &confluent_type : &probe_type, "w", 3);
    couple(add_probe(WEFT_TOP, &probe_type, "a", 3), "out", witness, "in");
    expect_story(witness,
                 _i % 2 ? "[3 out w][100 out conf 1 from a;]" : "[3 out w][100 out int;ext 0=a after 0;]");
}
END_TEST

LOOP_TEST(an_input_can_put_off_an_internal_transition, COUNT_OF(protocols))
{
    begin(protocols[_i]);
    weft_model witness = add_probe(WEFT_TOP, &probe_type, "w", 5);
    couple(add_probe(WEFT_TOP, &probe_type, "stop", 4), "out", witness, "in");
    couple(add_probe(WEFT_TOP, &probe_type, "a", 1), "out", witness, "in");
    expect_story(witness, "[100 out ext 0=a after 1;ext 0=stop after 3;]");
}
END_TEST

LOOP_TEST(nesting_of_any_depth_is_flattened, COUNT_OF(protocols))
{
    begin(protocols[_i]);
    weft_model witness = add_probe(WEFT_TOP, &probe_type, "w", INFINITY), level = WEFT_TOP;
    for (int depth = 0; depth < 20000; depth++) {
        weft_model inner = weft_devs_add_coupled(devs, level, "level");
        if (weft_devs_add_output(devs, inner, text_out) ||
            weft_devs_couple(devs, inner, "out", depth ? level : witness, depth ? "out" : "in"))
            ck_abort_msg("%s", weft_error(sim));
        level = inner;
    }
    couple(add_probe(level, &probe_type, "deep", 0), "out", level, "out");
    expect_story(witness, "[100 out ext 0=deep after 0;]");
}
END_TEST

TEST(bad_couplings_are_refused)
{
    static const weft_port number = {"number", "double", sizeof(double)}, any_in = {"in", NULL, 0},
                           any_out = {"out", NULL, 0};
    begin("");
    weft_model box = weft_devs_add_coupled(devs, WEFT_TOP, "box"),
               a = add_probe(WEFT_TOP, &probe_type, "a", 1);
    weft_model inner = add_probe(box, &probe_type, "inner", 1);
    assert_ok(sim, weft_devs_add_output(devs, WEFT_TOP, &number));
    assert_error(sim, weft_devs_add_output(devs, WEFT_TOP, &number), WEFT_ERROR_USAGE, "two output ports");
    assert_error(sim, weft_devs_couple(devs, a, "out", WEFT_TOP, "number"), WEFT_ERROR_USAGE, "a.out (text");
    assert_error(sim, weft_devs_couple(devs, a, "in", WEFT_TOP, "out"), WEFT_ERROR_USAGE,
                 "a has no output port named in");
    assert_error(sim, weft_devs_couple(devs, a, "out", inner, "in"), WEFT_ERROR_USAGE, "neither siblings");
    assert_error(sim, weft_devs_add_coupled(devs, a, "x"), WEFT_ERROR_USAGE, "not a coupled model");
    /* An untyped port between two ends hides their mismatch until they are flattened. */
    assert_ok(sim, weft_devs_add_input(devs, box, &any_in));
    assert_ok(sim, weft_devs_add_output(devs, box, &any_out));
    couple(inner, "out", box, "out");
    couple(box, "out", WEFT_TOP, "number");
    assert_error(sim, weft_devs_build(devs), WEFT_ERROR_USAGE, "inner.out (text, size 0) to top.number");
    ck_assert_int_eq(weft_run(sim, 1), WEFT_ERROR_USAGE);
    weft_destroy(sim);
}
END_TEST

TEST(a_loop_of_couplings_with_no_atomic_is_refused)
{
    begin("");
    weft_model box = weft_devs_add_coupled(devs, WEFT_TOP, "box");
    assert_ok(sim, weft_devs_add_input(devs, box, text_in));
    assert_ok(sim, weft_devs_add_output(devs, box, text_out));
    couple(WEFT_TOP, "in", box, "in");
    couple(box, "in", box, "out");
    couple(box, "out", box, "in");
    assert_error(sim, weft_devs_build(devs), WEFT_ERROR_USAGE, "loop with no atomic");
    weft_destroy(sim);
}
END_TEST

static void skipping_output(weft_object *self, const void *state)
{
    weft_next_step(self);
    probe_output(self, state);
}

TEST(an_atomic_that_moves_on_a_step_is_refused)
{
    weft_atomic type = probe_type;
    type.output = skipping_output;
    begin("");
    add_probe(WEFT_TOP, &type, "skipper", 1);
    assert_ok(sim, weft_devs_build(devs));
    assert_error(sim, weft_run(sim, 2), WEFT_ERROR_MODEL, "skipper@probe at time 1: an event came between");
    weft_destroy(sim);
}
END_TEST

TEST(a_negative_time_advance_names_the_atomic)
{
    begin("");
    add_probe(WEFT_TOP, &probe_type, "hasty", -1);
    assert_ok(sim, weft_devs_build(devs));
    assert_error(sim, weft_run(sim, 1), WEFT_ERROR_MODEL, "hasty@probe at time 0: the time advance is -1");
    weft_destroy(sim);
}
END_TEST
