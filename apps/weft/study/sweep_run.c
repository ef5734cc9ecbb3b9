/* One run of a sweep, in a simulation of its own on this process. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "run/model.h"
#include "run/writers.h"
#include "study/sweep.h"

/* Values count as equal as closely as a rule's `=` has them by default. */
static const double count_tolerance = 1e-8;

struct trial {
    const struct sweep *sweep;
    struct row *row;
    weft_sim *sim;
    weft_cells *cells;
    size_t spaces[MOST_MEASURES];
};

static void on_output(void *context, double time, const char *port, const void *data, size_t size)
{
    struct trial *trial = context;
    trial->row->results[0] = time;
    for (size_t m = 0; m < trial->sweep->measure_count; m++)
        if (trial->sweep->measures[m].port && !strcasecmp(trial->sweep->measures[m].port, port))
            trial->row->results[1 + m] = port_number(data, size);
}

static weft_status prepare_measure(struct trial *trial, size_t m)
{
    const struct measure *measure = &trial->sweep->measures[m];
    trial->row->results[1 + m] = measure->port ? NAN : 0;
    if (measure->port) {
        const char *port;
        for (size_t i = 0; (port = weft_devs_output_at(weft_cells_devs(trial->cells), WEFT_TOP, i)); i++)
            if (!strcasecmp(port, measure->port))
                return WEFT_OK;
        return weft_raise(trial->sim, WEFT_ERROR_USAGE, "top has no output port named '%s' to measure",
                          measure->port);
    }
    const weft_space_info *space;
    while ((space = weft_cells_space_at(trial->cells, trial->spaces[m])) && measure->space &&
           strcasecmp(space->name, measure->space) != 0)
        trial->spaces[m]++;
    if (!space)
        return weft_raise(trial->sim, WEFT_ERROR_USAGE, "there is no cell space %s to measure",
                          measure->space ? measure->space : "at all");
    return WEFT_OK;
}

static weft_status count_cells(struct trial *trial, size_t m)
{
    enum { AT_ONCE = 1 << 16 };
    size_t cells = weft_cells_space_at(trial->cells, trial->spaces[m])->cells, holding = 0;
    double wanted = trial->sweep->measures[m].value;
    double *values = weft_reserve(trial->sim, NULL, (cells < AT_ONCE ? cells : AT_ONCE) * sizeof *values);
    weft_status status = values ? WEFT_OK : WEFT_ERROR_MEMORY;
    for (size_t first = 0; first < cells && !status; first += AT_ONCE) {
        size_t count = cells - first < AT_ONCE ? cells - first : AT_ONCE;
        status = weft_cells_read_plane(trial->cells, trial->spaces[m], NULL, first, count, values);
        for (size_t i = 0; i < count; i++)
            holding += isnan(wanted) ? isnan(values[i]) != 0 : fabs(values[i] - wanted) <= count_tolerance;
    }
    trial->row->results[1 + m] = (double)holding;
    weft_reserve(trial->sim, values, 0);
    return status;
}

/* Cells are read once, at the end: an observer of every change would cost more than the run. */
static weft_status measure_cells(struct trial *trial)
{
    weft_status status = WEFT_OK;
    trial->row->results[0] = fmax(trial->row->results[0], weft_cells_last_output(trial->cells));
    for (size_t m = 0; m < trial->sweep->measure_count && !status; m++)
        if (!trial->sweep->measures[m].port)
            status = count_cells(trial, m);
    return status;
}

/* Errors are left in trial->sim, which must be destroyed whatever happens. */
static weft_status load(struct trial *trial)
{
    const struct sweep *sweep = trial->sweep;
    trial->sim = weft_create(NULL);
    weft_status status = model_create(trial->sim, false, &trial->cells);
    if (status)
        return trial->sim ? weft_raise(trial->sim, status, "%s", weft_error(app.sim)) : status;
    status = weft_set(trial->sim, "seed", sweep->seeds[trial->row->run % sweep->seed_count]);
    for (size_t i = 0; i < sweep->parameter_count && !status; i++) {
        char *definition =
            format_text("%s=%s", sweep->parameters[i].name, sweep_value(sweep, trial->row->run, i));
        status = weft_cells_set(trial->cells, "define", definition);
        weft_reserve(app.sim, definition, 0);
    }
    if (!status)
        status = weft_cells_load(trial->cells, model_path());
    for (size_t m = 0; m < sweep->measure_count && !status; m++)
        status = prepare_measure(trial, m);
    return status;
}

static const char *error_of(const struct trial *trial)
{
    return trial->sim ? weft_error(trial->sim) : "out of memory";
}

/* A value that breaks the model only fails its own runs, so the sweep is refused only if all do. */
weft_status sweep_check_model(struct sweep *sweep)
{
    const char *first_error = NULL;
    for (size_t run = 0; run < sweep->runs; run += sweep->seed_count) {
        struct trial trial = {.sweep = sweep, .row = &(struct row){.run = run}};
        weft_status status = load(&trial);
        if (!status) {
            files_add_model_inputs(&sweep->files, trial.cells);
            fputs(weft_cells_diagnostics(trial.cells), stderr);
        } else if (!first_error) {
            first_error = format_text("%s", error_of(&trial));
        }
        weft_destroy(trial.sim);
        if (!status)
            return WEFT_OK;
    }
    return usage_error("%s", first_error ? first_error : "there is nothing to run");
}

/* Fills in the row, whose `run` says which. One that a signal cuts short is left NOT_RUN. */
void sweep_run(const struct sweep *sweep, struct row *row, void (*between_steps)(void *), void *context)
{
    struct trial trial = {.sweep = sweep, .row = row};
    if (signal_received())
        return;
    weft_status status = load(&trial);
    if (!status) {
        weft_devs_set_output(weft_cells_devs(trial.cells), on_output, &trial);
        status = weft_cells_start(trial.cells);
    }
    watch_signals(trial.sim);
    if (!status)
        status = weft_request(trial.sim, sweep->until, false);
    for (bool running = !status; running; between_steps(context)) {
        status = weft_step(trial.sim);
        running = status == WEFT_BUSY || status == WEFT_IDLE;
    }
    if (!status)
        status = weft_finish(trial.sim);
    if (!status)
        status = measure_cells(&trial);
    watch_signals(NULL);
    row->outcome = status == WEFT_OK ? DONE : status < 0 ? FAILED : NOT_RUN;
    if (status < 0)
        snprintf(row->error, sizeof row->error, "%s", error_of(&trial));
    else
        row->digest = weft_result_digest(trial.sim);
    weft_destroy(trial.sim);
}
