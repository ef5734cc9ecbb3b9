/* A host that stops between the steps of one time. */
#include <math.h>
#include <stdio.h>

#include "support/suites.h"

static const char *const protocols[] = {"", "virtual-ranks=3", "virtual-ranks=3 gvt=mattern",
                                        "virtual-ranks=2 sync=conservative"};
static char heard[256];

/* A letter goes round the ring with no delay up to step 4, and again two time units later. */
static void pass_on(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    weft_emit_as(self, 0, event->data, event->size);
    weft_send(self, (weft_self(self) + 1) % 3, event->step < 4 ? 0 : 2, event->data, event->size);
}

static void hear(void *context, const weft_output *output)
{
    (void)context;
    ck_assert_uint_eq(output->object, 0);
    snprintf(heard + strlen(heard), sizeof heard - strlen(heard), "%c%g.%u ", *(const char *)output->data,
             output->time, output->step);
}

static const char *heard_before(weft_sim *sim, double time, uint32_t step)
{
    *heard = '\0';
    assert_ok(sim, weft_request_before(sim, time, step));
    weft_status status;
    while ((status = weft_step(sim)) == WEFT_BUSY || status == WEFT_IDLE)
        continue;
    ck_assert_int_eq(status, WEFT_OK);
    return heard;
}

LOOP_TEST(the_host_stops_and_injects_between_steps, COUNT_OF(protocols))
{
    weft_sim *sim = sim_with(protocols[_i]);
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"ring", .on_event = pass_on}, 3, NULL, NULL));
    weft_set_output(sim, hear, NULL);
    assert_ok(sim, weft_inject(sim, 1, 0, "a", 1));
    ck_assert_pstr_eq(heard_before(sim, 0, 2), "a0.0 a0.1 ");
    ck_assert_double_lt(weft_granted(sim), 0);
    ck_assert_double_eq(weft_next_time(sim), 0);
    ck_assert_uint_eq(weft_next_time_step(sim), 2);
    ck_assert_pstr_eq(heard_before(sim, 2, 1), "a0.2 a0.3 a0.4 a2.0 ");
    ck_assert_double_eq(weft_granted(sim), nextafter(2, 0));
    assert_error(sim, weft_inject(sim, 0, 2, "x", 1), WEFT_ERROR_USAGE, "committed past");
    assert_error(sim, weft_request_before(sim, 1, 9), WEFT_ERROR_USAGE, "cannot advance");
    assert_error(sim, weft_checkpoint(sim, scratch_path("steps"), NULL, 0), WEFT_ERROR_USAGE, "between");
    ck_assert_pstr_eq(heard_before(sim, 2, 7), "a2.1 a2.2 a2.3 a2.4 ");
    assert_ok(sim, weft_inject_at(sim, 2, 2, 7, "b", 1));
    ck_assert_uint_eq(weft_next_time_step(sim), 7);
    *heard = '\0';
    assert_ok(sim, weft_run(sim, 3));
    ck_assert_str_eq(heard, "b2.7 ");
    weft_destroy(sim);
}
END_TEST
