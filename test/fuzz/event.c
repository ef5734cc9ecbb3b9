/* Fuzzes an events file, whose values reach a cell, the built-in atomics and the top model's outputs. */
#include "fuzz.h"

static const char model[] = "[top]\n"
                            "components : s q@Queue c@CPU\n"
                            "in : in job done  out : out\n"
                            "link : in in@s  job in@q  done done@q  out@q in@c  out@c out  out@s out\n"
                            "[q] preparation : 10\n"
                            "[c] distribution : constant  value : 0.01\n"
                            "[s]\n"
                            "type : cell  dim : (2,2)  delay : inertial  border : wrapped\n"
                            "neighbors : (0,0) (0,1)  localtransition : rules\n"
                            "in : in  out : out  link : in in@s(0,0)  out@s(0,1) out\n"
                            "[rules] rule : { (0,1) } 10 { t }\n";

weft_status fuzz_input(const uint8_t *data, size_t size)
{
    if (!scratch_has("a.ma"))
        scratch_write_text("a.ma", model);
    scratch_write("a.ev", data, size);
    struct trial trial = trial_begin();
    weft_cells_set(trial.cells, "events", "a.ev");
    return trial_end(trial, trial_run(trial, "a.ma"));
}
