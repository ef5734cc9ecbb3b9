/* What an inertial output leaves behind when it is restarted, and a rule in C that the guard cuts short. */
#include <math.h>
#include <stdio.h>

#include "support/suites.h"
#include "weft_celldevs.h"

enum { TIME_OUT = 1000000 };

static char heard[256];

static void observe(void *context, double time, size_t space, const weft_change *changes, size_t count)
{
    (void)context;
    (void)space;
    for (size_t i = 0; i < count && time >= TIME_OUT; i++)
        if (changes[i].cell < 3)
            snprintf(heard + strlen(heard), sizeof heard - strlen(heard), "%.0f %u=%.0f; ", time,
                     changes[i].cell, changes[i].value);
}

/* In each row the first cell counts to `ticks`, the second repeats it after a time-out, and the third
 * follows. */
static weft_sim *start_watchdogs(const char *options, const char *tile, int rows, int ticks)
{
    char text[1024];
    snprintf(text, sizeof text,
             "[top] components : s\n[s] type : cell dim : (%d,3) delay : inertial border : nowrapped\n"
             "neighbors : (0,-1) (0,0) localtransition : r\n[r]\n"
             "rule : { min((0,0) + 1, %d) } 1 { cellpos(1) = 0 }\n"
             "rule : { (0,-1) } %d { cellpos(1) = 1 }\nrule : { (0,-1) } 1 { t }\n",
             rows, ticks, TIME_OUT);
    weft_sim *sim = sim_with(options);
    weft_cells *cells = weft_cells_create(sim);
    assert_ok(sim, weft_cells_set(cells, "tile", tile));
    assert_ok(sim, weft_cells_load(cells, write_scratch("m.ma", text)));
    weft_cells_set_observer(cells, observe, NULL);
    assert_ok(sim, weft_cells_start(cells));
    heard[0] = '\0';
    return sim;
}

static const struct {
    const char *options, *tile;
} layouts[] = {{"", "0"}, {"", "1"}, {"virtual-ranks=3 partition=round-robin throttle=none", "1"}};

LOOP_TEST(the_next_time_is_that_of_the_last_restart, COUNT_OF(layouts))
{
    weft_sim *sim = start_watchdogs(layouts[_i].options, layouts[_i].tile, 1, 50);
    assert_ok(sim, weft_advance(sim, 100));
    ck_assert_double_eq(weft_next_time(sim), TIME_OUT + 50);
    assert_ok(sim, weft_run(sim, INFINITY));
    ck_assert_str_eq(heard, "1000050 1=50; 1000051 2=50; ");
    weft_destroy(sim);
}
END_TEST

/* A revoked output that stayed in the queue would be handled at its time, after the restarts have ended. */
LOOP_TEST(restarts_leave_nothing_in_the_queue_however_many_they_are, 2)
{
    double late_events[2];
    for (int i = 0; i < 2; i++) {
        weft_sim *sim = start_watchdogs("", _i ? "2" : "0", 400, i ? 60 : 20);
        assert_ok(sim, weft_advance(sim, 100));
        double early_events = total(sim, "events_committed");
        assert_ok(sim, weft_run(sim, INFINITY));
        late_events[i] = total(sim, "events_committed") - early_events;
        ck_assert_str_eq(heard, i ? "1000060 1=60; 1000061 2=60; " : "1000020 1=20; 1000021 2=20; ");
        weft_destroy(sim);
    }
    ck_assert_double_gt(late_events[0], 0);
    ck_assert_double_eq(late_events[1], late_events[0]);
}
END_TEST

/* Even cells blink until time `*ticks`, and at each blink the others draw a new time-out. */
static bool draw_time_out(const void *ticks, const weft_cell *cell, double *result, double *delay)
{
    bool blinks = cell->position[0] % 2 == 0;
    *result = cell->time + 1;
    *delay = blinks ? 1 : TIME_OUT * (1 + fmod(cell->time, 3));
    return cell->time <= *(const int *)ticks;
}

/* Here the others arm a time-out at one blink, and answer at once at the next. */
static bool arm_and_answer(const void *ticks, const weft_cell *cell, double *result, double *delay)
{
    bool blinks = cell->position[0] % 2 == 0;
    *result = cell->time + 1;
    *delay = blinks ? 2 : fmod(cell->time, 4) == 2 ? 2 : TIME_OUT;
    return cell->time <= *(const int *)ticks;
}

/* The space is too large for lone outputs to get timers anyway. */
LOOP_TEST(nor_do_other_patterns_of_revocation, 2)
{
    double late_events[3];
    uint64_t digests[3];
    for (int i = 0; i < 3; i++) {
        int ticks = i ? 200 : 100;
        weft_sim *sim = sim_with(i == 2 ? "virtual-ranks=3 throttle=none" : "");
        weft_cells *cells = weft_cells_create(sim);
        weft_space line = {"line",
                           1,
                           (int32_t[]){1100},
                           2,
                           (int32_t[]){-1, 0},
                           .inertial = true,
                           .default_delay = 1,
                           .rule = _i ? arm_and_answer : draw_time_out,
                           .context = &ticks};
        assert_ok(sim, weft_cells_add_space(cells, WEFT_TOP, &line));
        assert_ok(sim, weft_cells_start(cells));
        assert_ok(sim, weft_advance(sim, 3000));
        double early_events = total(sim, "events_committed");
        assert_ok(sim, weft_run(sim, INFINITY));
        late_events[i] = total(sim, "events_committed") - early_events;
        digests[i] = weft_result_digest(sim);
        ck_assert_int_eq(total(sim, "rollbacks") > 0, i == 2);
        weft_destroy(sim);
    }
    ck_assert_double_eq(late_events[1], late_events[0]);
    ck_assert_uint_eq(digests[2], digests[1]);
}
END_TEST

/* Every cell counts in step with its neighbours, so only a tile that has run ahead sees one that lags. */
static bool count_in_step(const void *crashes, const weft_cell *cell, double *result, double *delay)
{
    (void)delay;
    if (cell->neighbors[0] != cell->neighbors[1] || cell->neighbors[2] != cell->neighbors[1]) {
        ++*(volatile int *)crashes;
        __builtin_trap();
    }
    *result = cell->neighbors[1] + 1;
    return true;
}

TEST(a_rule_in_c_that_crashes_only_when_run_too_early_gives_the_one_result)
{
    uint64_t digests[2];
    int crashes = 0;
    for (int i = 0; i < 2; i++) {
        weft_sim *sim = sim_with(i ? "virtual-ranks=3 throttle=none virtual-latency=100 guard=on" : "");
        weft_cells *cells = weft_cells_create(sim);
        weft_space ring = {"ring",
                           1,
                           (int32_t[]){600},
                           3,
                           (int32_t[]){-1, 0, 1},
                           .wrapped = true,
                           .default_delay = 10,
                           .rule = count_in_step,
                           .context = &crashes};
        assert_ok(sim, weft_cells_add_space(cells, WEFT_TOP, &ring));
        assert_ok(sim, weft_cells_start(cells));
        assert_ok(sim, weft_run(sim, 500));
        digests[i] = weft_result_digest(sim);
        weft_destroy(sim);
    }
    ck_assert_int_gt(crashes, 0);
    ck_assert_uint_eq(digests[1], digests[0]);
}
END_TEST
