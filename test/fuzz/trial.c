/* One short simulation, and what must hold of any. */
#include <locale.h>
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"

enum { MOST_BYTES = 16 << 20, MOST_CELLS = 1024, TIMES_RUN = 6 };

static size_t bytes_held;

void fuzz_require(bool condition, const char *what)
{
    if (condition)
        return;
    fprintf(stderr, "expected that %s\n", what);
    abort();
}

static void *allocate_little(void *context, size_t size)
{
    (void)context;
    void *memory = bytes_held + size <= MOST_BYTES ? malloc(size) : NULL;
    bytes_held += malloc_usable_size(memory);
    return memory;
}

static void release(void *context, void *memory)
{
    (void)context;
    bytes_held -= malloc_usable_size(memory);
    free(memory);
}

/* Both observers read all that they are given, for the sanitizer to check. */
static void on_changes(void *context, double time, size_t space, const weft_change *changes, size_t count)
{
    const weft_space_info *info = weft_cells_space_at(context, space);
    fuzz_require(info && isfinite(time), "a change has a space and a time");
    for (size_t i = 0; i < count; i++) {
        fuzz_require(changes[i].cell < info->cells && changes[i].port < info->ports, "a change is of a cell");
        for (size_t k = 0; k < changes[i].length; k++)
            (void)((const volatile double *)changes[i].items)[k];
    }
}

static void on_output(void *context, double time, const char *port, const void *data, size_t size)
{
    (void)context;
    fuzz_require(isfinite(time) && *port, "an output has a time and a port");
    for (size_t i = 0; i < size; i++)
        (void)((const volatile char *)data)[i];
}

struct trial trial_begin(void)
{
    fuzz_require(setlocale(LC_CTYPE, "C.UTF-8"), "there is a UTF-8 locale");
    scratch_confine(true);
    weft_sim *sim = weft_create(&(weft_host){.allocate = allocate_little, .release = release});
    fuzz_require(sim && !weft_set(sim, "max-steps", "24"), "a simulation can be made");
    struct trial trial = {sim, weft_cells_create(sim)};
    fuzz_require(trial.cells, "a model can be made");
    weft_cells_set_observer(trial.cells, on_changes, trial.cells);
    weft_devs_set_output(weft_cells_devs(trial.cells), on_output, NULL);
    return trial;
}

weft_status trial_load(struct trial trial, const char *name)
{
    weft_status status = weft_cells_load(trial.cells, scratch_path(name));
    const char *diagnostics = weft_cells_diagnostics(trial.cells);
    fuzz_require(status != WEFT_ERROR_USAGE || strstr(diagnostics, "error: "), "a refusal is explained");
    for (const char *c = diagnostics; *c; c++)
        fuzz_require((unsigned char)*c >= ' ' || *c == '\n', "diagnostics have no control characters");
    fuzz_require(mbstowcs(NULL, diagnostics, 0) != (size_t)-1, "diagnostics are UTF-8");
    return status;
}

weft_status trial_advance(struct trial trial)
{
    weft_status status = WEFT_OK;
    for (int i = 0; i < TIMES_RUN && !status && isfinite(weft_next_time(trial.sim)); i++)
        status = weft_advance(trial.sim, fmax(weft_next_time(trial.sim), weft_granted(trial.sim)));
    return status ? status : weft_finish(trial.sim);
}

weft_status trial_run(struct trial trial, const char *name)
{
    weft_status status = trial_load(trial, name);
    size_t cells = 0;
    for (size_t i = 0; !status && weft_cells_space_at(trial.cells, i); i++)
        cells += weft_cells_space_at(trial.cells, i)->cells;
    if (status || cells > MOST_CELLS)
        return status;
    status = weft_cells_start(trial.cells);
    return status ? status : trial_advance(trial);
}

weft_status trial_end(struct trial trial, weft_status status)
{
    fuzz_require(status != WEFT_ERROR_INTERNAL, "no input causes an internal error");
    fuzz_require(status == WEFT_OK || *weft_error(trial.sim), "a failure has a message");
    weft_destroy(trial.sim);
    fuzz_require(!bytes_held, "all memory is given back");
    scratch_confine(false);
    return status;
}
