/* A model file with so many ports that their names are indexed. */
#include <stdio.h>
#include <stdlib.h>

#include "support/suites.h"
#include "weft_celldevs.h"

enum { PORTS = 2000 };

static void check_output(void *count, double time, const char *port, const void *data, size_t size)
{
    (void)time;
    (void)size;
    ck_assert_double_eq(*(const double *)data, strtod(port + 1, NULL));
    ++*(int *)count;
}

TEST(each_of_many_ports_is_found_by_its_name)
{
    FILE *model = fopen(scratch_path("ports.ma"), "w"), *events = fopen(scratch_path("ports.ev"), "w");
    ck_assert(model && events);
    fputs("[top]\ncomponents : queue@Queue\n", model);
    for (int i = 0; i < PORTS; i++) {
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
    assert_ok(sim, weft_run(sim, PORTS));
    ck_assert_int_eq(outputs, PORTS);
    weft_destroy(sim);
}
END_TEST
