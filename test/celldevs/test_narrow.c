/* What narrow tiles share on a process must not reach a result. */
#include <stdio.h>

#include "space/tile.h"
#include "support/balancer.h"
#include "support/suites.h"
#include "weft_celldevs.h"

static weft_cells *built(weft_sim *sim, const char *vectors, const char *delay, const char *rules)
{
    char model[1024];
    snprintf(model, sizeof model,
             "[top] components : s\n[s] type : cell dim : (24,24) delay : %s border : wrapped\n"
             "neighbors : (0,0) (0,1) (1,0) (-1,0) (0,-1) initialvalue : 0 localtransition : r\n%s\n",
             delay, rules);
    weft_cells *cells = weft_cells_create(sim);
    assert_ok(sim, weft_cells_set(cells, "vectors", vectors));
    assert_ok(sim, weft_cells_set(cells, "tile", "12"));
    assert_ok(sim, weft_cells_load(cells, write_scratch("m.ma", model)));
    assert_ok(sim, weft_cells_build(cells));
    return cells;
}

static weft_sim *run_to(double until, weft_sim *sim, weft_cells *cells)
{
    assert_ok(sim, weft_cells_start(cells));
    assert_ok(sim, weft_run(sim, until));
    return sim;
}

static uint64_t last_digest(weft_sim *sim)
{
    uint64_t digest = weft_result_digest(sim);
    weft_destroy(sim);
    return digest;
}

/* Once a cell has had 70 the count does not fit, even for a call from before then that is made again. */
LOOP_TEST(coasting_forward_is_right_after_the_rules_have_outgrown_bytes, 2)
{
    static const char rules[] = "[r] rule : { if(time > 40, 70, 3) } 2 { random < 0.05 }\n"
                                "rule : { randint(3) } 9 { statecount((0,0) + (0,1)) > 0 }\n"
                                "rule : { randint(3) } 1 { random < 0.3 }\nrule : { randint(3) } 5 { t }";
    weft_sim *sim = sim_with("");
    uint64_t expected = last_digest(run_to(70, sim, built(sim, "interpreted", "inertial", rules)));
    sim = sim_with(_i ? "virtual-ranks=3 throttle=none use-lookahead=off state-saving=adaptive"
                      : "virtual-ranks=3 throttle=none use-lookahead=off state-saving=periodic");
    run_to(70, sim, built(sim, "native", "inertial", rules));
    ck_assert_double_gt(total(sim, "events_coasted"), 0);
    ck_assert_uint_eq(last_digest(sim), expected);
}
END_TEST

/* Filter sets a tile's own parcel aside, and lets it run on past the time that those outputs were due. */
TEST(undoing_restores_the_last_result_of_a_cell_whose_output_is_overdue)
{
    static const char rules[] = "[r] rule : { randint(1) } 0 { time = 0 and (0,0) = 0 and random < 0.1 }\n"
                                "rule : 1 7 { (0,0) = 1 and truecount = 2 }\n"
                                "rule : 1 10 { (0,0) = 0 and odd(truecount) }\nrule : 0 13 { t }";
    weft_sim *sim = sim_with("");
    uint64_t expected = last_digest(run_to(400, sim, built(sim, "interpreted", "inertial", rules)));
    for (int seed = 1; seed <= 12; seed++) {
        char options[128];
        snprintf(options, sizeof options,
                 "virtual-ranks=4 filter=on throttle=none virtual-jitter=200 virtual-seed=%d", seed);
        sim = sim_with(options);
        run_to(400, sim, built(sim, "native", "inertial", rules));
        ck_assert_double_gt(total(sim, "rollbacks"), 0);
        ck_assert_double_gt(total(sim, "events_filtered"), 0);
        ck_assert_uint_eq(last_digest(sim), expected);
    }
}
END_TEST

TEST(the_seed_may_be_set_after_asking_for_the_path)
{
    static const char rules[] = "[r] rule : { randint(3) } 1 { t }";
    weft_sim *sim = sim_with("seed=7");
    uint64_t expected = last_digest(run_to(5, sim, built(sim, "interpreted", "transport", rules)));
    sim = sim_with("");
    weft_cells *cells = built(sim, "native", "transport", rules);
    ck_assert_ptr_nonnull(weft_cells_path(cells, 0));
    assert_ok(sim, weft_set(sim, "seed", "7"));
    ck_assert_uint_eq(last_digest(run_to(5, sim, cells)), expected);
}
END_TEST

/* Draws look up the cells of a batch's spare lanes too. Here one cell draws, after a later port's copies have
 * been logged. */
TEST(spare_lanes_of_a_question_have_slots_of_the_tile)
{
    weft_sim *sim = sim_with("sync=optimistic state-saving=incremental");
    weft_cells *cells = built(sim, "native", "transport",
                              "neighborports : p q\n[r] rule : { ~q := 1 - (0,0)~q; ~p := randint(1); } 1 "
                              "{ cellpos(0) = 5 and cellpos(1) = 5 }\nrule : { ~q := 1 - (0,0)~q; } 1 { t }");
    run_to(3, sim, cells);
    const struct cd_work *work = cells->spaces.items[0]->work;
    for (size_t lane = 0; lane < CD_LANES; lane++)
        ck_assert_uint_lt(work->batch.slot[lane], work->layout->slots + CD_OCTET);
    weft_destroy(sim);
}
END_TEST

/* Each call of a function or distribution adds to the modelled time. */
static void assert_about_as_quick(const char *rules)
{
    double seconds[2];
    uint64_t digests[2];
    for (size_t i = 0; i < 2; i++) {
        weft_sim *sim = sim_with("virtual-ranks=1");
        run_to(20, sim, built(sim, i ? "native" : "doubles", "transport", rules));
        seconds[i] = total(sim, "modelled_seconds");
        digests[i] = last_digest(sim);
    }
    ck_assert_uint_eq(digests[1], digests[0]);
    ck_assert_double_lt(seconds[1], 2 * seconds[0]);
}

TEST(slow_draws_are_made_only_for_the_cells_that_reach_them)
{
#define NEARLY_SURE "rule : { 1 - (0,0) } 1 { normal(0, 1) < 2 }\n"
    static const char rules[] =
        "[r] " NEARLY_SURE NEARLY_SURE NEARLY_SURE NEARLY_SURE NEARLY_SURE NEARLY_SURE;
    assert_about_as_quick(rules);
}
END_TEST

/* The checksum is made good, so only the tile can refuse it. */
TEST(a_pending_code_that_no_cell_can_hold_is_refused)
{
    static const char rules[] = "[r] rule : { if(random < (0,0), 5, -77) } 10 { t }";
    static char bytes[1 << 16];
    weft_sim *sim = sim_with("");
    weft_cells *cells = built(sim, "native", "transport", rules);
    bool is_narrow = strstr(weft_cells_path(cells, 0), "on bytes");
    assert_ok(sim, weft_cells_start(cells));
    assert_ok(sim, weft_advance(sim, 5));
    assert_ok(sim, weft_checkpoint(sim, scratch_path("c"), NULL, 0));
    weft_destroy(sim);
    if (!is_narrow)
        return;
    FILE *file = fopen(scratch_path("c"), "r+b");
    size_t size = fread(bytes, 1, sizeof bytes, file);
    char *codes = memmem(bytes, size, (const int8_t[]){-77, -77, -77, -77, -77, -77}, 6);
    ck_assert(codes && size < sizeof bytes);
    *codes = INT8_MAX;
    uint64_t checksum = cd_hash(bytes, size - 2 * sizeof checksum, 0);
    memcpy(bytes + size - sizeof checksum, &checksum, sizeof checksum);
    ck_assert(!fseek(file, 0, SEEK_SET) && fwrite(bytes, 1, size, file) == size && !fclose(file));

    sim = sim_with("");
    built(sim, "native", "transport", rules);
    assert_ok(sim, weft_resume(sim, scratch_path("c")));
    ck_assert_int_lt(weft_run(sim, 30), 0);
    ck_assert_ptr_nonnull(strstr(weft_error(sim), "a pending output is damaged"));
    weft_destroy(sim);
}
END_TEST

/* The first rule takes nearly every cell, so the rest are put off and asked again. */
TEST(a_long_run_of_chances_is_not_drawn_for_every_cell)
{
#define CHANCE "rule : { 2 } 1 { sin(random) < 0.5 }\n"
    assert_about_as_quick(
        "[r] rule : { if((0,0) = 0, 1, 0) } 1 { random < 0.95 }\n" CHANCE CHANCE CHANCE CHANCE CHANCE CHANCE);
}
END_TEST

static void pass_on(void *state, const weft_balance_view *view, const weft_load *objects, size_t count,
                    int *targets)
{
    (void)state;
    for (size_t i = 0; i < count; i++)
        targets[i] = (objects[i].rank + 1) % view->ranks;
}

/* Outputs are pending at several times, superseded, and held by timers. In the last case nearly all are
 * pending, which is too many for the compact form. */
LOOP_TEST(a_narrow_tile_that_moves_and_rolls_back_keeps_its_pending_outputs, 6)
{
    static const char *const rules[] = {
        "[r] rule : 1 0 { (0,0) = 0 and random < 0.1 } rule : { randint(9) } 7 { (0,1) = 1 and (0,0) < 5 }\n"
        "rule : 2 300 { (1,0) = 3 } rule : 1 2 { (-1,0) > 6 } rule : { (0,0) } 1 { t }",
        "[r] rule : { randint(3) } 1 { random < 0.3 } rule : { (0,1) } 3 { t }",
        "[r] rule : { randint(3) } 1 { random < 0.2 } rule : { 4 + randint(90) } 40 { t }"};
    const char *delay = _i % 2 ? "transport" : "inertial";
    weft_sim *alone = sim_with(""), *sim = sim_with("virtual-ranks=3 throttle=none balance-period=0.2");
    assert_ok(sim,
              weft_set_balancer(sim, &(weft_balancer){WEFT_BALANCER_VERSION, 0, 0, is_always_due, pass_on}));
    run_to(400, alone, built(alone, "interpreted", delay, rules[_i / 2]));
    run_to(400, sim, built(sim, "native", delay, rules[_i / 2]));
    ck_assert_double_gt(total(sim, "migrations"), 0);
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert_uint_eq(last_digest(sim), last_digest(alone));
}
END_TEST

/* Results are due at the next multiple of 10, so each tile's are a cohort. But every 800 a row at a border
 * gives some early, at once or after 3, and the cells that read those replace outputs that are pending. From
 * 2,500 on, that widens the tiles. */
static const char off_beat_rules[] =
    "[r] rule : 4 0 { remainder(time, 1600) = 800 and cellpos(0) = 11 and (0,0) = 1 }\n"
    "rule : 5 3 { remainder(time, 1600) = 0 and cellpos(0) = 11 and (0,0) = 1 }\n"
    "rule : { trunc(random * if(time > 2500, 999, 4)) } 17 { remainder(time, 10) = 3 }\n"
    "rule : { randint(3) } 10 { t }";
enum { OFF_BEAT_END = 3300 };

static uint64_t off_beat_digest(void)
{
    weft_sim *sim = sim_with("");
    return last_digest(run_to(OFF_BEAT_END, sim, built(sim, "interpreted", "inertial", off_beat_rules)));
}

/* Not every processor does. */
static bool has_narrow_tiles(void)
{
    weft_sim *sim = sim_with("");
    weft_cells *cells = built(sim, "native", "inertial", "[r] rule : 1 1 { t }");
    bool has = strstr(weft_cells_path(cells, 0), "on bytes");
    weft_destroy(sim);
    return has;
}

struct cohort_census {
    int narrow, with_cohort, resting;
    double now;
};

static void count_cohorts(void *context, weft_id object, const void *state)
{
    (void)object;
    struct cohort_census *census = context;
    const struct cd_tile_state *tile = state;
    census->narrow += tile->codes != NULL;
    census->with_cohort += tile->codes && tile->cohort_due > census->now;
    census->resting += tile->codes && tile->quiet_from > census->now + 100;
}

static struct cohort_census census_at(weft_sim *sim, double time)
{
    struct cohort_census census = {.now = time};
    assert_ok(sim, weft_advance(sim, time));
    assert_ok(sim, weft_inspect(sim, count_cohorts, &census));
    return census;
}

TEST(a_cohort_is_disbanded_by_a_result_that_comes_before_its_time)
{
    bool is_narrow = has_narrow_tiles();
    weft_sim *sim = sim_with("check=on");
    assert_ok(sim, weft_cells_start(built(sim, "native", "inertial", off_beat_rules)));
    for (int time = 800; time <= 2400; time += 800) {
        ck_assert_int_eq(census_at(sim, time - 5).with_cohort, is_narrow ? 4 : 0);
        ck_assert_int_eq(census_at(sim, time + 5).resting > 0, is_narrow);
    }
    ck_assert_int_eq(census_at(sim, 3195).with_cohort, is_narrow ? 4 : 0);
    ck_assert_int_eq(census_at(sim, 3205).narrow, 0);
    assert_ok(sim, weft_run(sim, OFF_BEAT_END));
    ck_assert_uint_eq(last_digest(sim), off_beat_digest());
}
END_TEST

LOOP_TEST(a_cohort_rolls_back_and_moves, 6)
{
    static const char *const protocols[] = {"", "filter=on", "state-saving=periodic"};
    char options[128];
    snprintf(options, sizeof options,
             "virtual-ranks=4 throttle=none virtual-jitter=100 balance-period=0.2 %s", protocols[_i / 2]);
    weft_sim *sim = sim_with(options);
    if (_i % 2)
        assert_ok(sim, weft_set_balancer(
                           sim, &(weft_balancer){WEFT_BALANCER_VERSION, 0, 0, is_always_due, pass_on}));
    run_to(OFF_BEAT_END, sim, built(sim, "native", "inertial", off_beat_rules));
    ck_assert_double_gt(total(sim, "rollbacks"), 0);
    ck_assert(_i % 2 == 0 || total(sim, "migrations") > 0);
    ck_assert_uint_eq(last_digest(sim), off_beat_digest());
}
END_TEST

/* The checkpoint falls between the early results and their outputs. */
LOOP_TEST(a_checkpoint_has_the_due_times_of_a_cohort, 2)
{
    weft_sim *sim = sim_with("");
    assert_ok(sim, weft_cells_start(built(sim, "native", "inertial", off_beat_rules)));
    assert_ok(sim, weft_advance(sim, 1601));
    assert_ok(sim, weft_checkpoint(sim, scratch_path("c"), NULL, 0));
    weft_destroy(sim);
    sim = sim_with("");
    built(sim, _i ? "native" : "doubles", "inertial", off_beat_rules);
    assert_ok(sim, weft_resume(sim, scratch_path("c")));
    assert_ok(sim, weft_run(sim, OFF_BEAT_END));
    ck_assert_uint_eq(last_digest(sim), off_beat_digest());
}
END_TEST
