#include <math.h>
#include <stdio.h>

#include "support/suites.h"
#include "weft_celldevs.h"

static char heard[256];

/* A value flows to the right, and takes longer the further it has come. */
static bool flow(const void *context, const weft_cell *cell, double *result, double *delay)
{
    (void)context;
    *result = cell->neighbors[0];
    *delay += cell->position[1];
    return !isnan(*result);
}

static void hear(void *context, double time, const char *port, const void *data, size_t size)
{
    (void)context;
    (void)size;
    snprintf(heard + strlen(heard), sizeof heard - strlen(heard), "%g %s %g; ", time, port,
             *(const double *)data);
}

LOOP_TEST(a_space_with_a_rule_in_c_couples_like_any_model, 2)
{
    weft_sim *sim = sim_with(_i ? "virtual-ranks=3 throttle=none virtual-latency=100" : "");
    weft_cells *cells = weft_cells_create(sim);
    weft_devs *devs = weft_cells_devs(cells);
    weft_space about = {"pipe",
                        2,
                        (int32_t[]){1, 5},
                        1,
                        (int32_t[]){0, -1},
                        .default_delay = 10,
                        .initial = (double[]){0, 0, 0, 7, 0},
                        .rule = flow};
    weft_model space = weft_cells_add_space(cells, WEFT_TOP, &about);
    assert_ok(sim, weft_cells_add_input(cells, space, "tap", (int32_t[]){0, 0}));
    assert_ok(sim, weft_cells_add_output(cells, space, "drain", (int32_t[]){0, 4}));
    assert_error(sim, weft_cells_add_output(cells, space, "leak", (int32_t[]){0, 5}), WEFT_ERROR_USAGE,
                 "pipe(0,5) is outside");
    assert_ok(sim, weft_devs_add_input(devs, WEFT_TOP, &(weft_port){"in", "double", 0}));
    assert_ok(sim, weft_devs_add_output(devs, WEFT_TOP, &(weft_port){"out", "double", 0}));
    assert_ok(sim, weft_devs_couple(devs, WEFT_TOP, "in", space, "tap"));
    assert_ok(sim, weft_devs_couple(devs, space, "drain", WEFT_TOP, "out"));
    weft_devs_set_output(devs, hear, NULL);
    assert_ok(sim, weft_cells_start(cells));
    assert_ok(sim, weft_devs_inject(devs, 100, "in", &(double){3}, sizeof(double)));
    assert_ok(sim, weft_run(sim, INFINITY));
    /* At 13 the last cell is told 0, which is what it still shows, so the 7 that is on its way stays. */
    ck_assert_str_eq(heard, "0 out 0; 14 out 7; 160 out 3; ");
    weft_destroy(sim);
}
END_TEST
