/* Large states, payloads and outputs cost about what their bytes do. */
#include <malloc.h>
#include <string.h>

#include "base/recycler.h"
#include "support/suites.h"

enum { OBJECTS = 16, STATE = 1 << 19, NODES = 4000, UNTIL = 200 };

enum keeping { FLAT, IN_A_BLOCK, IN_A_LIST, KEEPINGS };

struct store {
    enum keeping keeping;
    double charge;  /* for each call */
    double emptied; /* the time from which its block is freed, or 0 */
};

struct state {
    uint64_t calls;
    char *block;
};

static void hop(weft_object *self)
{
    weft_send(self, (weft_id)weft_random_below(self, OBJECTS), weft_random_exponential(self, 1), NULL, 0);
}

static void stock(weft_object *self, void *state)
{
    const struct store *store = weft_context(self);
    if (store->keeping == IN_A_BLOCK)
        ((struct state *)state)->block = memset(weft_alloc(self, STATE), 0, STATE);
    for (size_t i = 0; store->keeping == IN_A_LIST && i < NODES; i++)
        memset(weft_alloc(self, 16), 0, 16);
    hop(self);
}

static void visit(weft_object *self, void *opaque, const weft_event *event)
{
    const struct store *store = weft_context(self);
    struct state *state = opaque;
    weft_digest_add(self, ++state->calls * (event->sender + 1));
    weft_charge(self, store->charge);
    if (store->emptied > 0 && event->time > store->emptied) {
        weft_free(self, state->block);
        state->block = NULL;
    }
    hop(self);
}

struct outcome {
    uint64_t digest;
    double saved_share, rollbacks, seconds;
};

static struct outcome run_stores(struct store store, const char *options)
{
    weft_type type = {"store", store.keeping == FLAT ? STATE : sizeof(struct state), stock, visit};
    weft_sim *sim = sim_with(options);
    assert_ok(sim, weft_add_objects(sim, &type, OBJECTS, &store, NULL));
    assert_ok(sim, weft_run(sim, UNTIL));
    struct outcome outcome = {weft_result_digest(sim),
                              total(sim, "states_saved") / total(sim, "events_committed"),
                              total(sim, "rollbacks"), total(sim, "modelled_seconds")};
    weft_destroy(sim);
    return outcome;
}

#define NEAR "virtual-ranks=2 virtual-latency=1 virtual-jitter=1"

LOOP_TEST(an_object_waits_where_its_snapshot_would_take_longer, KEEPINGS)
{
    struct store store = {(enum keeping)_i};
    struct outcome thrifty = run_stores(store, NEAR), plain = run_stores(store, NEAR " throttle=none");
    ck_assert_uint_eq(thrifty.digest, run_stores(store, "").digest);
    ck_assert_uint_eq(thrifty.digest, plain.digest);
    ck_assert_double_gt(plain.rollbacks, 0);
    ck_assert_double_lt(thrifty.saved_share, 0.05);
    ck_assert_double_lt(2 * thrifty.seconds, plain.seconds);
}
END_TEST

LOOP_TEST(it_runs_ahead_where_calls_or_messages_take_longer_still, 2)
{
    struct store store = {IN_A_BLOCK, _i ? 500 : 0};
    struct outcome outcome = run_stores(store, _i ? NEAR : "virtual-ranks=2 virtual-latency=500");
    ck_assert_uint_eq(outcome.digest, run_stores(store, "").digest);
    ck_assert_double_gt(outcome.rollbacks, 0);
    ck_assert_double_gt(outcome.saved_share, 0.3);
}
END_TEST

TEST(it_runs_ahead_again_once_its_state_has_shrunk)
{
    struct store store = {IN_A_BLOCK, .emptied = 5};
    struct outcome outcome = run_stores(store, "virtual-ranks=2");
    ck_assert_uint_eq(outcome.digest, run_stores(store, "").digest);
    ck_assert_double_gt(outcome.rollbacks, 0);
    ck_assert_double_gt(outcome.saved_share, 0.2);
}
END_TEST

static void emit_state(weft_object *self, void *state, const weft_event *event)
{
    (void)event;
    weft_emit(self, state, STATE);
    hop(self);
}

static void count_output(void *count, const weft_output *output)
{
    *(double *)count += output->size == STATE;
}

TEST(large_outputs_do_not_pile_up_within_a_batch)
{
    struct store store = {FLAT};
    double outputs = 0;
    weft_sim *sim = sim_with("");
    weft_set_output(sim, count_output, &outputs);
    assert_ok(
        sim, weft_add_objects(sim, &(weft_type){"painter", STATE, stock, emit_state}, OBJECTS, &store, NULL));
    assert_ok(sim, weft_run(sim, 20));
    ck_assert_double_gt(outputs, 10 * OBJECTS);
    ck_assert_double_eq(outputs, total(sim, "events_committed"));
    ck_assert_double_lt(total(sim, "peak_kernel_bytes"), (OBJECTS + 6) * STATE);
    weft_destroy(sim);
}
END_TEST

TEST(a_recycled_block_is_reused_and_holds_every_size_that_gets_it)
{
    struct wf_recycler recycler = {.is_on = true};
    for (size_t size = WF_LEAST_RECYCLED + 1; size < 1 << 20; size += size / 50) {
        char *block = wf_recycler_take(&recycler, size);
        ck_assert_uint_ge(malloc_usable_size(block), size);
        wf_recycler_give(&recycler, block, size);
        ck_assert_ptr_eq(wf_recycler_take(&recycler, size), block);
        wf_recycler_give(&recycler, block, size);
        ck_assert_uint_le(recycler.kept, 8 << 20);
    }
    size_t largest = (size_t)WF_LEAST_RECYCLED << WF_RECYCLED_OCTAVES;
    ck_assert(wf_recycler_suits(&recycler, largest) && !wf_recycler_suits(&recycler, largest + 1));
    wf_recycler_give(&recycler, wf_recycler_take(&recycler, largest), largest);
    wf_recycler_empty(&recycler);
    ck_assert_uint_eq(recycler.kept, 0);
}
END_TEST
