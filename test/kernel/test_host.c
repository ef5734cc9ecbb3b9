/* What a host can do with a simulation, and is refused. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "kernel/generated.h"
#include "support/suites.h"

static const char *const protocols[] = {"", "virtual-ranks=3", "virtual-ranks=3 gvt=mattern",
                                        "virtual-ranks=2 sync=conservative"};
static char heard[256];

/* A token goes round the ring, a step a time unit, and is reported at object 0. */
static void ring_event(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    if (weft_self(self) == 0)
        weft_emit(self, event->data, event->size);
    weft_send(self, (weft_self(self) + 1) % 3, 1, event->data, event->size);
}

static void hear(void *context, const weft_output *output)
{
    (void)context;
    snprintf(heard + strlen(heard), sizeof heard - strlen(heard), "%c%g ", *(const char *)output->data,
             output->time);
}

static weft_sim *ring(const char *options)
{
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"ring", .on_event = ring_event, .lookahead = 1}, 3,
                                    NULL, NULL));
    weft_set_output(sim, hear, NULL);
    return sim;
}

LOOP_TEST(the_host_drives_time, COUNT_OF(protocols))
{
    weft_sim *sim = ring(protocols[_i]);
    assert_ok(sim, weft_inject(sim, 1, 0, "a", 1));
    assert_ok(sim, weft_advance(sim, 1.5));
    ck_assert_double_eq(weft_granted(sim), 1.5);
    ck_assert_double_eq(weft_next_time(sim), 2);
    ck_assert_str_eq(heard, "");
    assert_error(sim, weft_inject(sim, 0, 1.5, "x", 1), WEFT_ERROR_USAGE, "committed past");
    assert_error(sim, weft_inject(sim, 3, 2, "x", 1), WEFT_ERROR_USAGE, "there are 3");
    assert_error(sim, weft_inject(sim, 0, NAN, "x", 1), WEFT_ERROR_USAGE, "finite time");
    assert_error(sim, weft_advance(sim, 1), WEFT_ERROR_USAGE, "cannot advance");
    assert_ok(sim, weft_inject(sim, 2, 1.75, "b", 1));
    ck_assert_double_eq(weft_next_time(sim), 1.75);

    double grants[] = {2, 2.75, 5, 5.5};
    for (size_t i = 0; i < COUNT_OF(grants); i++) {
        assert_ok(sim, weft_advance_to_output(sim, 5.5));
        ck_assert_double_eq(weft_granted(sim), grants[i]);
    }
    assert_ok(sim, weft_run(sim, 8));
    ck_assert_str_eq(heard, "a2 b2.75 a5 b5.75 a8 ");
    assert_error(sim, weft_advance(sim, 9), WEFT_ERROR_USAGE, "finished");
    weft_destroy(sim);
}
END_TEST

TEST(the_kernel_speculates_within_the_host_lookahead_and_releases_nothing)
{
    weft_sim *sim = ring("virtual-ranks=3");
    assert_ok(sim, weft_inject(sim, 1, 0, "a", 1));
    assert_ok(sim, weft_advance(sim, 1));
    assert_ok(sim, weft_set_host_lookahead(sim, 10));
    while (weft_step(sim) == WEFT_BUSY)
        ck_assert_str_eq(heard, "");
    ck_assert_double_eq(total(sim, "events_processed"), 11);
    ck_assert_double_eq(total(sim, "events_committed"), 2);
    assert_error(sim, weft_inject(sim, 0, 10, "x", 1), WEFT_ERROR_USAGE, "host's lookahead");
    assert_ok(sim, weft_run(sim, 5));
    ck_assert_str_eq(heard, "a2 a5 ");
    ck_assert_double_eq(total(sim, "events_committed"), 6);
    weft_destroy(sim);
}
END_TEST

TEST(simulations_interleave_without_touching_each_other)
{
    struct generated models[3] = {{0}};
    weft_sim *sims[] = {sim_with(""), sim_with("virtual-ranks=4"), sim_with("virtual-ranks=2 cancel=lazy")};
    weft_status status[3];
    for (size_t i = 0; i < 3; i++) {
        assert_ok(sims[i], generated_add(sims[i], 2, &models[i]));
        models[i].fails = false;
        assert_ok(sims[i], weft_request(sims[i], 100, false));
        status[i] = WEFT_BUSY;
    }
    while (status[0] > 0 || status[1] > 0 || status[2] > 0)
        for (size_t i = 0; i < 3; i++)
            status[i] = status[i] > 0 ? weft_step(sims[i]) : status[i];
    for (size_t i = 0; i < 3; i++) {
        assert_ok(sims[i], weft_finish(sims[i]));
        ck_assert_uint_eq(weft_result_digest(sims[i]), weft_result_digest(sims[0]));
        ck_assert(i == 0 || total(sims[i], "rollbacks") > 0);
    }
    for (size_t i = 0; i < 3; i++)
        weft_destroy(sims[i]);
}
END_TEST

struct ration {
    long left, live;
};

static void *rationed(void *context, size_t size)
{
    struct ration *ration = context;
    if (ration->left-- <= 0)
        return NULL;
    ration->live++;
    return malloc(size);
}

static void give_back(void *context, void *memory)
{
    ((struct ration *)context)->live--;
    free(memory);
}

static void grow_event(weft_object *self, void *state, const weft_event *event)
{
    static const char payload[2000];
    weft_free(self, *(void **)state);
    *(void **)state = weft_alloc(self, 3000);
    weft_emit(self, payload, sizeof payload);
    weft_send(self, (weft_id)weft_random_below(self, 4), 1 + weft_random(self), payload, event->size + 100);
}

TEST(running_out_of_the_hosts_memory_anywhere_is_an_error_and_leaks_nothing)
{
    weft_status status = WEFT_ERROR_MEMORY;
    long allowed = 0;
    for (; status; allowed++) {
        struct ration ration = {allowed, 0};
        weft_sim *sim = weft_create(&(weft_host){&ration, rationed, give_back});
        status = sim ? weft_set(sim, "virtual-ranks", "2") : WEFT_ERROR_MEMORY;
        if (!status)
            status = weft_add_objects(sim, &(weft_type){"grower", sizeof(void *), .on_event = grow_event}, 4,
                                      NULL, NULL);
        for (weft_id id = 0; id < 4 && !status; id++)
            status = weft_inject(sim, id, 0, NULL, 0);
        if (!status)
            status = weft_run(sim, 12);
        ck_assert(status == WEFT_OK || status == WEFT_ERROR_MEMORY);
        weft_destroy(sim);
        ck_assert_int_eq(ration.live, 0);
    }
    ck_assert_int_gt(allowed, 100);
}
END_TEST

TEST(bad_configuration_is_refused_with_its_cause)
{
    weft_sim *sim = ring("");
    assert_error(sim, weft_set(sim, "snyc", "x"), WEFT_ERROR_USAGE, "unknown option 'snyc'");
    assert_error(sim, weft_set(sim, "gvt", "fast"), WEFT_ERROR_USAGE, "pgvt|mattern");
    assert_error(sim, weft_set(sim, "window", "0,5"), WEFT_ERROR_USAGE, "decimal point");
    assert_error(sim, weft_set(sim, "seed", "-1"), WEFT_ERROR_USAGE, "whole number");
    assert_error(sim, weft_set(sim, "throttle", "./missing.so"), WEFT_ERROR_USAGE, "missing.so");
    assert_error(sim, weft_add_objects(sim, &(weft_type){"mute"}, 1, NULL, NULL), WEFT_ERROR_USAGE,
                 "on_event");
    ck_assert_str_eq(weft_get(sim, "gvt"), "pgvt");
    assert_ok(sim, weft_place(sim, 2, 5));
    assert_error(sim, weft_start(sim), WEFT_ERROR_USAGE, "ring 2 is assigned to rank 5");
    weft_destroy(sim);
}
END_TEST

static void stop_hearing(void *sim, const weft_output *output)
{
    hear(NULL, output);
    weft_abort(sim, WEFT_ERROR_IO, "the disk is full");
}

LOOP_TEST(an_output_handler_can_end_the_run, COUNT_OF(protocols))
{
    weft_sim *sim = ring(protocols[_i]);
    weft_set_output(sim, stop_hearing, sim);
    assert_ok(sim, weft_inject(sim, 1, 0, "a", 1));
    assert_error(sim, weft_run(sim, INFINITY), WEFT_ERROR_IO, "the disk is full");
    ck_assert_str_eq(heard, "a2 ");
    weft_destroy(sim);
}
END_TEST

static void keep_pointer(weft_object *self, void *state)
{
    *(void **)state = weft_alloc(self, 8);
}

TEST(state_with_pointers_is_not_checkpointed_without_pack)
{
    weft_sim *sim = sim_with("");
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"keeper", sizeof(void *), keep_pointer, ring_event}, 1,
                                    NULL, NULL));
    assert_ok(sim, weft_advance(sim, 1));
    assert_error(sim, weft_checkpoint(sim, scratch_path("kept"), NULL, 0), WEFT_ERROR_USAGE, "no pack");
    ck_assert_ptr_null(fopen(scratch_path("kept"), "r"));
    weft_destroy(sim);
}
END_TEST
