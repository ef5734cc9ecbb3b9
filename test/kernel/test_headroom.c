/* Speculation must not use up an allocator that is enough for the sequential run. */
#include "host/sim.h"
#include "kernel/hog.h"
#include "support/dice.h"
#include "support/lender.h"
#include "support/suites.h"

enum { NEEDS = 24 << 20, CAPACITY = NEEDS + NEEDS / 3, SEEDS = 4, TICKERS = 8 };

static const char *const protocols[] = {"virtual-ranks=2", "virtual-ranks=3 guard=on gvt=mattern",
                                        "virtual-ranks=3 cancel=lazy anti-messages=each",
                                        "virtual-ranks=2 filter=on virtual-jitter=500"};

LOOP_TEST(a_model_that_fits_on_one_rank_fits_on_several, SEEDS *COUNT_OF(protocols))
{
    struct hog hog = {NEEDS, CAPACITY, (uint64_t)_i};
    struct lender alone = {CAPACITY}, shared = {CAPACITY};
    weft_sim *reference = sim_lent_by(&alone), *sim = sim_lent_by(&shared);
    set_options(sim, "throttle=none virtual-latency=100");
    set_options(sim, protocols[_i / SEEDS]);
    assert_ok(reference, hog_run(reference, &hog));
    assert_ok(sim, hog_run(sim, &hog));
    ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(reference));
    ck_assert_uint_eq(alone.refusals, 0);
    ck_assert_uint_gt(shared.refusals, 0);
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_double_gt(total(sim, "calls_abandoned"), 0);
    ck_assert_double_gt(total(sim, "memory_recoveries"), 0);
    weft_destroy(reference);
    weft_destroy(sim);
    ck_assert_uint_eq(shared.lent, 0);
}
END_TEST

LOOP_TEST(a_safe_event_that_lacks_memory_fails_the_run_by_name, 2)
{
    struct lender lender = {NEEDS / 2};
    weft_sim *sim = sim_lent_by(&lender);
    set_options(sim, _i ? "virtual-ranks=2 throttle=none" : "");
    assert_error(sim, hog_run(sim, &(struct hog){NEEDS, CAPACITY}), WEFT_ERROR_MEMORY,
                 "for an object's state, in hog ");
    weft_destroy(sim);
    ck_assert_uint_eq(lender.lent, 0);
}
END_TEST

TEST(cancelled_events_do_not_pile_up_however_few_they_are)
{
    enum { GREED = 4 << 20 };
    weft_sim *sim = sim_with("virtual-ranks=2 throttle=none virtual-latency=10");
    struct hog hog = {1 << 20, GREED, 13};
    assert_ok(sim, hog_add(sim, &hog));
    assert_ok(sim,
              weft_inject(sim, 0, HOG_ROUNDS + 1, NULL, 0)); /* so they never come to the queue's front */
    assert_ok(sim, weft_run(sim, HOG_ROUNDS));
    ck_assert_double_gt(weft_statistic(sim, 0, "events_cancelled"), 0);
    ck_assert_double_lt(weft_statistic(sim, 0, "peak_kernel_bytes"), 1.5 * GREED);
    weft_destroy(sim);
}
END_TEST

static void tick(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    (void)event;
    weft_send(self, (weft_id)weft_random_below(self, TICKERS), 0.01 + weft_random(self), NULL, 0);
}

static void add_tickers(weft_sim *sim, const weft_type *type)
{
    assert_ok(sim, weft_add_objects(sim, type, TICKERS, NULL, NULL));
    for (weft_id id = 0; id < TICKERS; id++)
        assert_ok(sim, weft_inject(sim, id, 0, NULL, 0));
}

/* The rollbacks up to a time. */
static double advance_to(weft_sim *sim, double time)
{
    assert_ok(sim, weft_advance(sim, time));
    return total(sim, "rollbacks");
}

TEST(speculation_waits_while_the_host_has_the_memory_and_then_goes_on)
{
    struct lender lender = {CAPACITY};
    weft_sim *sim = sim_lent_by(&lender);
    set_options(sim, "virtual-ranks=2 throttle=none");
    add_tickers(sim, &(weft_type){"ticker", .on_event = tick});
    ck_assert_double_gt(advance_to(sim, 100), 0);
    lender.capacity = lender.lent;
    double before = advance_to(sim, 1000);
    ck_assert_double_eq(advance_to(sim, 2000), before);
    ck_assert_double_eq(total(sim, "memory_recoveries"), 1);
    lender.capacity = CAPACITY;
    ck_assert_double_gt(advance_to(sim, 3000), before);
    weft_destroy(sim);
}
END_TEST

struct coaster {
    struct lender lender; /* first, for lender_release() */
    weft_sim *sim;
    bool refused_last;
};

/* Refuses whatever is asked for while coasting forward, unless it is asked again. */
static void *refuse_coasting(void *context, size_t size)
{
    struct coaster *coaster = context;
    bool coasting = false;
    for (size_t i = 0; coaster->sim && i < coaster->sim->ranks.count; i++)
        coasting |= coaster->sim->ranks.items[i]->call.coasting;
    coaster->refused_last = coasting && !coaster->refused_last;
    return lender_allocate(&coaster->lender, coaster->refused_last ? CAPACITY + 1 : size);
}

static void renew(weft_object *self, void *state, const weft_event *event)
{
    double **last = state;
    weft_digest(self, *last ? *last : &event->time, sizeof(double));
    weft_free(self, *last);
    if ((*last = weft_alloc(self, 5000)))
        **last = event->time;
    tick(self, state, event);
}

static uint64_t run_renewers(weft_sim *sim)
{
    add_tickers(sim, &(weft_type){"renewer", sizeof(double *), .on_event = renew});
    assert_ok(sim, weft_run(sim, 300));
    return weft_result_digest(sim);
}

TEST(coasting_forward_survives_a_refusal)
{
    struct coaster coaster = {{CAPACITY}};
    weft_sim *reference = sim_with("");
    coaster.sim = weft_create(&(weft_host){&coaster, refuse_coasting, lender_release});
    set_options(coaster.sim, "virtual-ranks=2 throttle=none state-saving=periodic");
    ck_assert_uint_eq(run_renewers(coaster.sim), run_renewers(reference));
    ck_assert_uint_gt(coaster.lender.refusals, 0);
    ck_assert_double_gt(total(coaster.sim, "events_coasted"), 0);
    weft_destroy(reference);
    weft_destroy(coaster.sim);
}
END_TEST

TEST(pools_give_their_empty_slabs_to_a_block_that_needs_the_room)
{
    enum { BLOCKS = 40000, KEPT_EVERY = 20000, LARGE = CAPACITY / 4 * 3 };
    static unsigned char *blocks[BLOCKS];
    static size_t sizes[BLOCKS];
    struct lender lender = {CAPACITY};
    struct wf_source source = {{&lender, lender_allocate, lender_release}};
    struct wf_memory pooled = {.source = &source}, other = {.source = &source};
    uint64_t dice = dice_for(1);
    for (size_t i = 0; i < BLOCKS; i++) {
        sizes[i] = 1 + (size_t)roll(&dice, WF_GRAIN * WF_CLASSES);
        blocks[i] = memset(wf_try(&pooled, sizes[i]), 1, sizes[i]);
    }
    for (size_t i = 0; i < BLOCKS; i++)
        if (i % KEPT_EVERY)
            wf_give(&pooled, blocks[i], sizes[i]);
    ck_assert(!WF_POOLED || !wf_try(&other, LARGE));
    ck_assert_ptr_nonnull(wf_try_harder(&other, LARGE));
    wf_memory_release(&other);
    /* What is left in the pools is still usable, and is not what was kept. */
    for (size_t i = 0; i < BLOCKS; i++)
        memset(wf_try(&pooled, sizes[i]), 2, sizes[i]);
    for (size_t i = 0; i < BLOCKS; i += KEPT_EVERY)
        ck_assert_ptr_null(memchr(blocks[i], 2, sizes[i]));
    wf_memory_release(&pooled);
    ck_assert_uint_eq(lender.lent, 0);
}
END_TEST
