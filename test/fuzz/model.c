/* Fuzzes a model with the files that go with it. */
#include "fuzz.h"

weft_status fuzz_input(const uint8_t *data, size_t size)
{
    static const char *const names[] = {"a.ma", "a.inc", "a.val", "a.map", "a.var", "a.ev", "a.par", NULL};
    scratch_unpack(names, data, size);
    struct trial trial = trial_begin();
    if (scratch_has("a.ev"))
        weft_cells_set(trial.cells, "events", "a.ev");
    if (scratch_has("a.par")) {
        weft_cells_set(trial.cells, "partition", "a.par");
        weft_set(trial.sim, "virtual-ranks", "2");
    }
    return trial_end(trial, trial_run(trial, "a.ma"));
}
