/* The contract that a handler sees. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/suites.h"

static const char *const protocols[] = {"", "virtual-ranks=3 throttle=none",
                                        "virtual-ranks=3 sync=conservative"};
static char seen[1024];

static void note_output(void *context, const weft_output *output)
{
    (void)context;
    snprintf(seen + strlen(seen), sizeof seen - strlen(seen), "%g.%u:%.*s ", output->time, output->step,
             (int)output->size, (const char *)output->data);
}

static weft_sim *model(const char *options, weft_type type, size_t objects)
{
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &type, objects, NULL, NULL));
    weft_set_output(sim, note_output, NULL);
    return sim;
}

static void tie_init(weft_object *self, void *state)
{
    (void)state;
    if (weft_self(self) == 2)
        weft_send(self, 0, 1, "c", 1);
    if (weft_self(self) == 1) {
        weft_send(self, 0, 1, "a", 1);
        weft_send(self, 0, 1, "b", 1);
        weft_send(self, 0, 0, "s", 1);
    }
}

static void tie_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    (void)state;
    char letters[8];
    for (size_t i = 0; i < count; i++)
        letters[i] = *(const char *)events[i].data;
    weft_emit(self, letters, count);
    if (letters[0] == 'a') {
        weft_send(self, 2, 0, "z", 1);
        weft_send(self, 1, 1e-300, "y", 1); /* too small to move the time, so it takes a step too */
    }
}

static void tie_event(weft_object *self, void *state, const weft_event *event)
{
    tie_bag(self, state, event, 1);
}

LOOP_TEST(ties_go_by_step_then_sender_then_sequence, 2 * COUNT_OF(protocols))
{
    bool bags = _i % 2;
    weft_sim *sim = model(
        protocols[_i / 2],
        (weft_type){.init = tie_init, .on_event = bags ? NULL : tie_event, .on_bag = bags ? tie_bag : NULL},
        3);
    assert_ok(sim, weft_run(sim, 1));
    ck_assert_str_eq(seen, bags ? "0.0:s 1.0:abc 1.1:y 1.1:z " : "0.0:s 1.0:a 1.0:b 1.0:c 1.1:y 1.1:z ");
    weft_destroy(sim);
}
END_TEST

static void kick(weft_object *self, void *state)
{
    (void)state;
    if (weft_self(self) == 0)
        weft_send(self, 0, 1, NULL, 0);
}

static const struct {
    weft_id to;
    double delay;
    const char *message;
} mistakes[] = {{9, 1, "there are only 2"},    {1, NAN, "not a number"},
                {1, INFINITY, "infinite"},     {1, -1, "into the past"},
                {0, -1e-300, "into the past"}, {1, 0.25, "breaks the declared lookahead of 0.5"},
                {0, 0, "zero-delay loop"}};
static size_t mistake;

static void make_mistake(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    (void)event;
    weft_send(self, mistakes[mistake].to, mistakes[mistake].delay, NULL, 0);
}

LOOP_TEST(a_bad_send_fails_the_run_and_names_the_object, COUNT_OF(mistakes) * COUNT_OF(protocols))
{
    mistake = (size_t)_i % COUNT_OF(mistakes);
    weft_sim *sim = model(protocols[(size_t)_i / COUNT_OF(mistakes)],
                          (weft_type){"clumsy", 0, kick, make_mistake, .lookahead = 0.5}, 2);
    set_options(sim, "max-steps=500");
    assert_error(sim, weft_run(sim, 10), WEFT_ERROR_MODEL, mistakes[mistake].message);
    assert_has(weft_error(sim), "clumsy 0 at time 1");
    assert_error(sim, weft_advance(sim, 20), WEFT_ERROR_MODEL, "clumsy 0");
    weft_destroy(sim);
}
END_TEST

static const struct {
    size_t asked, sent;
} overruns[] = {{8, 9}, {900, 1100}, {4096, 4097}};

static void overrun_room(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    (void)event;
    weft_send(self, 1, 1, weft_payload(self, overruns[mistake].asked), overruns[mistake].sent);
}

LOOP_TEST(a_send_may_not_overrun_its_room, COUNT_OF(overruns))
{
    mistake = (size_t)_i;
    weft_sim *sim = model("", (weft_type){"clumsy", 0, kick, overrun_room}, 2);
    assert_error(sim, weft_run(sim, 10), WEFT_ERROR_MODEL, "that weft_payload gave");
    weft_destroy(sim);
}
END_TEST

static void waste_room_at_start(weft_object *self, void *state)
{
    ck_assert_ptr_nonnull(weft_payload(self, 4 << 20));
    kick(self, state);
}

static void waste_room(weft_object *self, void *state, const weft_event *event)
{
    (void)event;
    waste_room_at_start(self, state);
}

LOOP_TEST(an_unsent_room_is_given_back, COUNT_OF(protocols))
{
    weft_sim *sim = model(protocols[_i], (weft_type){"waster", 0, waste_room_at_start, waste_room}, 3);
    assert_ok(sim, weft_run(sim, 10));
    ck_assert_double_gt(weft_statistic(sim, -1, "peak_kernel_bytes"), 0);
    ck_assert_double_lt(weft_statistic(sim, -1, "peak_kernel_bytes"), 4 << 20);
    weft_destroy(sim);
}
END_TEST

static bool hops;

/* Each turn draws, hands on a step, and draws again: by an event to itself, or by weft_next_step(). */
static void hop_event(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    if (!event->size) {
        weft_digest_add(self, weft_random_bits(self));
        if (!hops)
            weft_send(self, weft_self(self), 0, "on", 2);
        if (!hops || !weft_next_step(self))
            return;
    }
    weft_emit(self, &(char){(char)('a' + weft_random_below(self, 26))}, 1);
    weft_send(self, (weft_self(self) + 1) % 3, 0, NULL, 0);
}

LOOP_TEST(moving_on_a_step_is_the_same_as_an_event_to_oneself, COUNT_OF(protocols))
{
    char stories[2][sizeof seen], errors[2][256];
    for (size_t way = 0; way < 2; way++) {
        hops = way;
        *seen = '\0';
        weft_sim *sim = model(protocols[_i], (weft_type){"hopper", 0, kick, hop_event}, 3);
        set_options(sim, "max-steps=9");
        assert_error(sim, weft_run(sim, 10), WEFT_ERROR_MODEL, "zero-delay loop");
        snprintf(stories[way], sizeof stories[way], "%s", seen);
        snprintf(errors[way], sizeof errors[way], "%s", weft_error(sim));
        weft_destroy(sim);
    }
    assert_has(stories[0], " 1.7:");
    ck_assert_str_eq(stories[1], stories[0]);
    ck_assert_str_eq(errors[1], errors[0]);
}
END_TEST

static void hop_init(weft_object *self, void *state)
{
    (void)state;
    ck_assert(!weft_next_step(self));
}

TEST(init_cannot_move_on_a_step)
{
    weft_sim *sim = model("", (weft_type){"hopper", 0, hop_init, hop_event}, 1);
    assert_error(sim, weft_run(sim, 1), WEFT_ERROR_MODEL, "may not be called from init");
    weft_destroy(sim);
}
END_TEST

/* Object 0 fails at time 5 unless it has heard from object 1, whose message for time 2 is slow to come. */
static void race_init(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), weft_self(self) ? 1 : 5, NULL, 0);
}

static void race_event(weft_object *self, void *state, const weft_event *event)
{
    bool *warned = state;
    if (weft_self(self) == 1)
        weft_send(self, 0, 1, NULL, 0);
    else if (event->sender == 1)
        *warned = true;
    else if (*warned)
        weft_warn(self, "all is well");
    else {
        weft_emit(self, "wrong", 5);
        weft_warn(self, "a false alarm");
        weft_fail(self, "too early");
    }
}

TEST(nothing_from_a_path_that_is_rolled_back_escapes)
{
    weft_sim *sim = model("virtual-ranks=2 virtual-latency=1000",
                          (weft_type){"racer", sizeof(bool), race_init, race_event}, 2);
    assert_ok(sim, weft_run(sim, 10));
    ck_assert_double_eq(total(sim, "primary_rollbacks"), 1);
    ck_assert_str_eq(seen, "");
    ck_assert_str_eq(logged, "warning: racer 0 at time 5: all is well\n");
    weft_destroy(sim);
}
END_TEST

enum { CHAIN = 30000 };

static void chain_init(weft_object *self, void *state)
{
    (void)state;
    if (weft_self(self) == CHAIN)
        weft_send(self, 0, 1, "late", 4);
    else if (weft_self(self) == 0)
        weft_send(self, 0, 2, NULL, 0);
}

static void chain_event(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    if (!event->size && weft_self(self) + 1 < CHAIN)
        weft_send(self, weft_self(self) + 1, 1, NULL, 0);
}

static int last_apart(void *context, weft_id object, int ranks)
{
    (void)context;
    (void)ranks;
    return object == CHAIN;
}

/* The states are large so that the allowance for history covers the whole chain. */
TEST(a_long_cascade_needs_no_deep_stack)
{
    weft_sim *sim = model("virtual-ranks=2 virtual-latency=1e6 throttle=none",
                          (weft_type){"link", 2048, chain_init, chain_event, .declares_writes = true,
                                      .saving = WEFT_SAVE_INCREMENTAL},
                          CHAIN + 1);
    weft_set_partition(sim, last_apart, NULL);
    assert_ok(sim, weft_run(sim, INFINITY));
    ck_assert_double_eq(total(sim, "secondary_rollbacks"), CHAIN - 1);
    ck_assert_double_eq(total(sim, "events_committed"), CHAIN + 1);
    weft_destroy(sim);
}
END_TEST

enum { HUGE_PAYLOAD = 40 << 20 };

static void huge_event(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    if (event->size) {
        weft_emit(self, (const char *)event->data + HUGE_PAYLOAD - 3, 3);
        return;
    }
    char *payload = weft_alloc(self, HUGE_PAYLOAD);
    memset(payload, 'x', HUGE_PAYLOAD);
    weft_send(self, 1, 1, payload, HUGE_PAYLOAD);
    weft_free(self, payload);
}

TEST(a_huge_payload_crosses_ranks)
{
    weft_sim *sim = model("virtual-ranks=2", (weft_type){.init = kick, .on_event = huge_event}, 2);
    assert_ok(sim, weft_run(sim, 5));
    ck_assert_str_eq(seen, "2.0:xxx ");
    weft_destroy(sim);
}
END_TEST

static void ignore(weft_object *self, void *state, const weft_event *event)
{
    (void)self;
    (void)state;
    (void)event;
}

static void draw_many(weft_object *self, void *state)
{
    (void)state;
    enum { DRAWS = 100000 };
    double sums[4] = {0}, squares = 0;
    for (int i = 0; i < DRAWS; i++) {
        double normal = weft_random_normal(self, 5, 2);
        sums[0] += weft_random(self);
        sums[1] += weft_random_exponential(self, 3);
        sums[2] += (double)weft_random_below(self, 10);
        sums[3] += normal;
        squares += (normal - 5) * (normal - 5);
    }
    double means[] = {0.5, 3, 4.5, 5};
    for (size_t i = 0; i < COUNT_OF(means); i++)
        ck_assert_double_eq_tol(sums[i] / DRAWS, means[i], 0.015 * means[i]);
    ck_assert_double_eq_tol(squares / DRAWS, 4, 0.1);
}

TEST(random_streams_have_the_right_moments)
{
    weft_sim *sim = model("", (weft_type){.init = draw_many, .on_event = ignore}, 2);
    assert_ok(sim, weft_start(sim));
    weft_destroy(sim);
}
END_TEST

static void put_back(void *state, const void *note)
{
    *(int *)state = *(const int *)note;
}

static void reversible_event(weft_object *self, void *state, const weft_event *event)
{
    int *note = mistake == 2 ? NULL : weft_undo_note(self, sizeof *note);
    if (note)
        *note = *(int *)state + (mistake == 1);
    weft_undo_with(self, put_back);
    *(int *)state += (int)event->time;
    weft_send(self, 0, 1, NULL, 0);
}

LOOP_TEST(checking_mode_tries_a_reverse_computation, 3)
{
    mistake = (size_t)_i;
    weft_sim *sim =
        model("check=on state-saving=incremental sync=optimistic",
              (weft_type){"counter", sizeof(int), kick, reversible_event, .declares_writes = true}, 1);
    if (mistake)
        assert_error(sim, weft_run(sim, 9), WEFT_ERROR_MODEL,
                     mistake == 1 ? "did not restore" : "after weft_undo_note");
    else
        assert_ok(sim, weft_run(sim, 9));
    weft_destroy(sim);
}
END_TEST

static int calls_outside;

static void leaky_event(weft_object *self, void *state, const weft_event *event)
{
    int *count = state;
    if (mistake != 1)
        weft_will_write(self, count, sizeof *count);
    *count += mistake == 2 ? ++calls_outside : 1;
    if (mistake > 3 && ++calls_outside % 2)
        weft_next_step(self);
    if (mistake == 4)
        weft_emit(self, "x", 1);
    if (mistake == 5 && event->time == 1 && event->step == 0)
        weft_send(self, 0, 0, NULL, 0);
    weft_send(self, 0, mistake == 3 ? 1 + rand() % 100 : 1, NULL, 0); // NOLINT: the mistake under test
}

LOOP_TEST(checking_mode_names_a_handler_that_does_not_roll_back, 6)
{
    mistake = (size_t)_i;
    weft_sim *sim =
        model("check=on", (weft_type){"leaky", sizeof(int), kick, leaky_event, .declares_writes = true}, 1);
    if (mistake)
        assert_error(sim, weft_run(sim, 300), WEFT_ERROR_MODEL,
                     mistake == 1 ? "leaky 0 at time 1: check failed: rolling" : "another result");
    else
        assert_ok(sim, weft_run(sim, 300));
    weft_destroy(sim);
}
END_TEST
