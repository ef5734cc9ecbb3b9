#include <math.h>
#include <stdio.h>

#include "support/suites.h"
#include "weft_celldevs.h"

enum { ROWS = 40, COLUMNS = 35, LAYERS = 2, CELLS = ROWS * COLUMNS * LAYERS };

/* Every 10 ms the values move a column to the right, the port a row down, and the variable counts. */
static const char drifting[] =
    "[top]\ncomponents : g\n[g]\ntype : cell\ndim : (40,35,2)\nborder : wrapped\ndelay : %s\n"
    "neighbors : (0,-1,0) (-1,0,0) (0,0,0)\nneighborports : down idle\nstatevariables : spare steps\n"
    "statevalues : 5 0\nlocaltransition : r\n[r]\n"
    "rule : { ~out := (0,-1,0); ~down := (-1,0,0)~down; } { $steps := $steps + 1; } 10 { t }\n";

static weft_cells *load_drifting(weft_sim *sim, const char *delay)
{
    char text[sizeof drifting + 16];
    snprintf(text, sizeof text, drifting, delay);
    weft_cells *cells = weft_cells_create(sim);
    assert_ok(sim, weft_cells_set(cells, "tile", "9"));
    assert_ok(sim, weft_cells_load(cells, write_scratch("drifting.ma", text)));
    return cells;
}

static void set_numbered(weft_sim *sim, weft_cells *cells, const char *plane, double first)
{
    double values[CELLS];
    for (int cell = 0; cell < CELLS; cell++)
        values[cell] = first + cell;
    assert_ok(sim, weft_cells_set_plane(cells, 0, plane, values, CELLS));
}

static void assert_moved(weft_sim *sim, weft_cells *cells, const char *plane, double first, int down,
                         int right)
{
    double values[CELLS];
    int cut = 1001; /* within a row, and between a cell's layers */
    assert_ok(sim, weft_cells_read_plane(cells, 0, plane, (size_t)cut, (size_t)(CELLS - cut), values + cut));
    assert_ok(sim, weft_cells_read_plane(cells, 0, plane, 0, (size_t)cut, values));
    for (int cell = 0; cell < CELLS; cell++) {
        int row = (cell / LAYERS / COLUMNS + ROWS - down) % ROWS,
            column = (cell / LAYERS % COLUMNS + COLUMNS - right) % COLUMNS,
            from = (row * COLUMNS + column) * LAYERS + cell % LAYERS;
        if (values[cell] != first + from)
            ck_abort_msg("cell %d is %g, not %g", cell, values[cell], first + from);
    }
}

LOOP_TEST(planes_are_set_and_read_at_every_stage, 4)
{
    bool parallel = _i & 1;
    weft_sim *sim = sim_with(parallel ? "virtual-ranks=5 throttle=none virtual-latency=100" : "");
    weft_cells *cells = load_drifting(sim, _i & 2 ? "inertial" : "transport");
    set_numbered(sim, cells, "Down", 10000);
    set_numbered(sim, cells, NULL, 0.5);
    set_numbered(sim, cells, "steps", 20000);
    assert_moved(sim, cells, "$steps", 20000, 0, 0);
    ck_assert_double_eq(weft_cells_initial(cells, 0, 7), 7.5);
    assert_ok(sim, weft_cells_build(cells));
    assert_moved(sim, cells, "down", 10000, 0, 0);
    assert_ok(sim, weft_cells_start(cells));
    assert_moved(sim, cells, NULL, 0.5, 0, 0);
    for (int step = 0; step <= 30; step += 10) {
        assert_ok(sim, weft_advance(sim, 10 * step + 5));
        if (step == 30)
            assert_ok(sim, weft_finish(sim));
        assert_moved(sim, cells, "out", 0.5, 0, step);
        assert_moved(sim, cells, "down", 10000, step, 0);
        assert_moved(sim, cells, "idle", 0.5, 0, 0);
        assert_moved(sim, cells, "$steps", 20001 + step, 0, 0);
    }
    ck_assert(!parallel || total(sim, "rollbacks") > 0);
    weft_destroy(sim);
}
END_TEST

TEST(mistakes_with_planes_are_named)
{
    weft_sim *sim = sim_with("");
    weft_cells *cells = load_drifting(sim, "transport");
    static double values[CELLS];
    ck_assert_str_eq(weft_cells_plane_at(cells, 0, 1), "down");
    ck_assert_str_eq(weft_cells_plane_at(cells, 0, 4), "$steps");
    ck_assert_ptr_null(weft_cells_plane_at(cells, 0, 5));
    assert_error(sim, weft_cells_set_plane(cells, 0, "dwon", values, CELLS), WEFT_ERROR_USAGE, "mean 'down'");
    assert_error(sim, weft_cells_set_plane(cells, 1, NULL, values, CELLS), WEFT_ERROR_USAGE,
                 "no cell space 1");
    assert_error(sim, weft_cells_set_plane(cells, 0, NULL, values, 9), WEFT_ERROR_USAGE, "has 2800 cells");
    assert_error(sim, weft_cells_read_plane(cells, 0, NULL, 1, CELLS, values), WEFT_ERROR_USAGE, "has 2800");
    assert_ok(sim, weft_cells_build(cells));
    assert_error(sim, weft_cells_set_plane(cells, 0, NULL, values, CELLS), WEFT_ERROR_USAGE, "is built");
    assert_ok(sim, weft_run(sim, 10));
    weft_destroy(sim);
}
END_TEST

LOOP_TEST(a_checkpoint_opens_only_with_the_same_arrays, 2)
{
    weft_sim *sim = sim_with("");
    weft_cells *cells = load_drifting(sim, "transport");
    set_numbered(sim, cells, NULL, 1);
    assert_ok(sim, weft_cells_start(cells));
    assert_ok(sim, weft_advance(sim, 30));
    assert_ok(sim, weft_checkpoint(sim, scratch_path("planes.checkpoint"), NULL, 0));
    weft_destroy(sim);

    sim = sim_with("virtual-ranks=2");
    cells = load_drifting(sim, "transport");
    set_numbered(sim, cells, NULL, 1 + _i);
    assert_ok(sim, weft_cells_build(cells));
    ck_assert_int_eq(weft_resume(sim, scratch_path("planes.checkpoint")), _i ? WEFT_ERROR_USAGE : WEFT_OK);
    if (!_i)
        assert_moved(sim, cells, NULL, 1, 0, 3);
    weft_destroy(sim);
}
END_TEST
