#include <fenv.h>
#include <math.h>

#include "support/suites.h"
#include "weft_celldevs.h"

TEST(initial_values_do_not_follow_the_hosts_rounding)
{
    const char *path = write_scratch("tenth.ma", "[top] components : g\n[g] type : cell  dim : (1,1)\n"
                                                 "initialvalue : 0.1  statevariables : v\n");
    weft_sim *sim = sim_with("");
    weft_cells *cells = weft_cells_create(sim);
    double zero = -0.0;
    fesetround(FE_DOWNWARD);
    assert_ok(sim, weft_cells_load(cells, path));
    assert_ok(sim, weft_cells_set_plane(cells, 0, "v", &zero, 1));
    ck_assert_int_eq(fegetround(), FE_DOWNWARD);
    fesetround(FE_TONEAREST);
    assert_ok(sim, weft_cells_read_plane(cells, 0, "v", 0, 1, &zero));
    ck_assert(!signbit(zero));
    ck_assert_double_eq(weft_cells_initial(cells, 0, 0), 0.1);
    weft_destroy(sim);
}
END_TEST
