#include <math.h>
#include <stdlib.h>

#include "celldevs/naive.h"
#include "support/dice.h"
#include "support/suites.h"
#include "weft_celldevs.h"

enum { MODELS = 300, BUSY_PART = 5, UNTIL = 130 };

static void observe(void *log, double time, size_t space, const weft_change *changes, size_t count)
{
    (void)space;
    for (size_t i = 0; i < count; i++)
        log_output(log, time, changes[i].cell, changes[i].port, changes[i].value);
}

static void write_model(const struct model *model)
{
    FILE *map = fopen(scratch_path("m.map"), "w"), *text = fopen(scratch_path("m.ma"), "w");
    for (int cell = 0; cell < model->cells; cell++)
        fprintf(map, isnan(model->initial[cell]) ? "?\n" : "%.17g\n", model->initial[cell]);
    model_print(model, text);
    fclose(map);
    fclose(text);
}

struct outcome {
    uint64_t digest;
    double rollbacks;
};

static struct outcome run_engine(uint64_t seed, const char *options, const char *tile, const char *vectors,
                                 const char *expected)
{
    char *text;
    size_t size;
    FILE *log = open_memstream(&text, &size);
    weft_sim *sim = sim_with(options);
    weft_cells *cells = weft_cells_create(sim);
    assert_ok(sim, weft_cells_set(cells, "tile", tile));
    assert_ok(sim, weft_cells_set(cells, "vectors", vectors));
    assert_ok(sim, weft_cells_set(cells, "partition", seed % 2 ? "round-robin" : "blocks"));
    weft_cells_set_observer(cells, observe, log);
    weft_cells_limit_changes(cells, seed % 3 * 7);
    assert_ok(sim, weft_cells_load(cells, scratch_path("m.ma")));
    assert_ok(sim, weft_cells_start(cells));
    assert_ok(sim, weft_run(sim, UNTIL));
    fclose(log);
    ck_assert_msg(!strcmp(text, expected), "seed %d differs with tile %s, %s vectors and '%s'", (int)seed,
                  tile, vectors, options);
    struct outcome outcome = {weft_result_digest(sim), total(sim, "rollbacks")};
    weft_destroy(sim);
    free(text);
    return outcome;
}

LOOP_TEST(random_models_give_the_naive_simulators_log_at_every_tiling_and_vector_width, 2)
{
    static struct model model;
    bool busy = _i;
    const char *wanted = getenv("WEFT_CELL_MODELS");
    uint64_t models = (wanted ? strtoull(wanted, NULL, 10) : MODELS) / (busy ? BUSY_PART : 1), compared = 0;
    double rollbacks = 0;
    for (uint64_t seed = 1; seed <= models; seed++) {
        char *expected, options[300];
        size_t size;
        uint64_t dice = dice_for(~seed);
        FILE *log = open_memstream(&expected, &size);
        model_generate(seed, busy, &model);
        bool ends = model_simulate(&model, UNTIL, log);
        fclose(log);
        if (ends) {
            write_model(&model);
            const char *saving = PICK(&dice, "auto", "auto", "copy", "periodic"),
                       *cancel = PICK(&dice, "aggressive", "lazy");
            snprintf(
                options, sizeof options, "virtual-ranks=%d max-steps=200 state-saving=%s cancel=%s %s",
                2 + (int)(seed % 4), saving, cancel,
                PICK(&dice, "", "throttle=none", "sync=conservative", "check=on", "filter=on throttle=none"));
            struct outcome native = run_engine(seed, "", "0", "native", expected),
                           interpreted = run_engine(seed, "", "0", "interpreted", expected);
            uint64_t digest = native.digest;
            ck_assert_uint_eq(interpreted.digest, digest);
            ck_assert_uint_eq(run_engine(seed, "", "0", "avx2", expected).digest, digest);
            ck_assert_uint_eq(run_engine(seed, "", "13", "portable", expected).digest, digest);
            struct outcome parallel = run_engine(
                seed, options, busy ? PICK(&dice, "0", "70", "130") : PICK(&dice, "0", "1", "2", "3", "7"),
                seed % 3 ? "native" : "interpreted", expected);
            ck_assert_uint_eq(parallel.digest, digest);
            rollbacks += parallel.rollbacks;
            compared++;
        }
        free(expected);
    }
    ck_assert_uint_gt(compared, models * 3 / 4);
    ck_assert_double_gt(rollbacks, busy ? 200 : 1000);
}
END_TEST
