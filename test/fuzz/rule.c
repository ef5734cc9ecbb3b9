/* Fuzzes the rules of a fixed space. The fastest and the plainest way to run them must agree. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"

static const char model[] = "[top]\n"
                            "components : s\n"
                            "[s]\n"
                            "type : cell  dim : (3,9)  delay : transport  border : nowrapped\n"
                            "neighbors : (-1,0) (0,-1) (0,0) (0,1) (1,0)\n"
                            "initialrowvalue : 0 010011?01  1 120345678\n"
                            "initialrow : 2 -1 0.5 1e300 -1e-300 ? 1e9 -7 2 4e15\n"
                            "localtransition : rules\n";

static const char extras[] = "neighborports : p  statevariables : v w  statevalues : 1 ?\n"
                             "in : in  out : out  link : in in@s(0,0)  link : out@s(1,1) out\n";

static weft_status run(const char *vectors, const char *tile, uint64_t *digest)
{
    struct trial trial = trial_begin();
    weft_cells_set(trial.cells, "vectors", vectors);
    weft_cells_set(trial.cells, "tile", tile);
    weft_status status = trial_run(trial, "a.ma");
    *digest = status ? 0 : weft_result_digest(trial.sim);
    return trial_end(trial, status);
}

/* Only a plain space is given native code, so ports and variables are declared only if they may be used. */
static void write_model(const uint8_t *rules, size_t size)
{
    bool plain = !memchr(rules, '$', size) && !memchr(rules, '~', size);
    char *text;
    size_t length;
    FILE *file = open_memstream(&text, &length);
    fprintf(file, "%s%s[rules]\n", model, plain ? "" : extras);
    fwrite(rules, 1, size, file);
    fclose(file);
    scratch_write("a.ma", text, length);
    free(text);
}

weft_status fuzz_input(const uint8_t *data, size_t size)
{
    uint64_t fast_digest, plain_digest;
    write_model(data, size);
    weft_status status = run("native", "0", &fast_digest);
    if (status == WEFT_OK && run("portable", "4", &plain_digest) == WEFT_OK)
        fuzz_require(fast_digest == plain_digest, "the result depends on neither vectors nor tiles");
    return status;
}
