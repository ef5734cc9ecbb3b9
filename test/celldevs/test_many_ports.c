/* A model file with many ports loads in a time that follows their number. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "support/suites.h"
#include "weft_celldevs.h"

static void check_output(void *count, double time, const char *port, const void *data, size_t size)
{
    (void)time;
    (void)size;
    ck_assert_double_eq(*(const double *)data, strtod(port + 1, NULL));
    ++*(int *)count;
}

static clock_t time_to_run(int ports)
{
    clock_t start = clock();
    FILE *model = fopen(scratch_path("ports.ma"), "w"), *events = fopen(scratch_path("ports.ev"), "w");
    ck_assert(model && events);
    fputs("[top]\ncomponents : queue@Queue\n", model);
    for (int i = 0; i < ports; i++) {
        fprintf(model, "in : i%d i%d\nout : o%d\nlink : i%d o%d\n", i, i / 2, i, i, i);
        fprintf(events, "%d i%d %d\n", i, i, i);
    }
    fclose(model);
    fclose(events);
    int outputs = 0;
    weft_sim *sim = sim_with("");
    weft_cells *cells = weft_cells_create(sim);
    weft_devs_set_output(weft_cells_devs(cells), check_output, &outputs);
    assert_ok(sim, weft_cells_set(cells, "events", scratch_path("ports.ev")));
    assert_ok(sim, weft_cells_load(cells, scratch_path("ports.ma")));
    assert_ok(sim, weft_cells_build(cells));
    assert_ok(sim, weft_cells_start(cells));
    assert_ok(sim, weft_run(sim, ports));
    ck_assert_int_eq(outputs, ports);
    weft_destroy(sim);
    return clock() - start;
}

TEST(twenty_times_the_ports_do_not_cost_the_square_of_that)
{
    clock_t few = time_to_run(2000);
    ck_assert_int_lt(time_to_run(40000), 100 * few);
}
END_TEST
