/* weft sweep: the first process manages, handing out runs as ranks come free, and between times runs its own.
 */
#include "study/sweep.h"

#include <string.h>
#include <unistd.h>

#include "run/model.h"

static const weft_option sweep_options[] = {
    {"seeds", "N|FIRST..LAST|A,B,...", "", "the seeds to run; N is 1..N"},
    {"define", "NAME=A,B,...", "", "a macro's values, or a range FIRST..LAST[..STEP]; may be repeated"},
    {"measure", "WHAT", "", "cells:VALUE[:SPACE] or port:NAME, at the end of a run; may be repeated"},
    {"until", "TIME", "infinity", "the last time of each run"},
    {"output", "FILE", "sweep.csv", "a row for each run; FILE.state lets a sweep resume"},
    {"means", "FILE", "", "write the means and their 95% intervals as CSV too"},
    {"quiet", "off|on", "off", "print no table"},
    {0},
};

/* A worker holds a second run, so that it need not wait while the manager is loading a model. */
enum { RUNS_AHEAD = 2, NAP_MICROSECONDS = 100 };
static const uint64_t no_more_runs = UINT64_MAX;

struct manager {
    struct sweep *sweep;
    size_t next, outstanding, finished;
    weft_status status;
    bool stopping, shows_progress;
};

static uint64_t next_run(struct manager *manager)
{
    while (manager->next < manager->sweep->runs && manager->sweep->rows[manager->next])
        manager->next++;
    bool more =
        manager->next < manager->sweep->runs && !manager->status && !manager->stopping && !signal_received();
    return more ? manager->next++ : no_more_runs;
}

static void hand_out(struct manager *manager, int worker)
{
    uint64_t run = next_run(manager);
    if (run != no_more_runs && !weft_post(app.sim, worker, &run, sizeof run))
        manager->outstanding++;
}

static void record(struct manager *manager, const struct row *row)
{
    manager->stopping |= row->outcome == NOT_RUN;
    if (row->outcome != NOT_RUN && !manager->status)
        manager->status = sweep_state_add(manager->sweep, row);
    if (manager->shows_progress)
        fprintf(stderr, "\r%zu of %zu runs\033[K", ++manager->finished, manager->sweep->runs);
}

static void serve(void *context)
{
    struct manager *manager = context;
    int worker;
    size_t size;
    for (const struct row *row; (row = weft_collect(app.sim, &worker, &size));) {
        manager->outstanding--;
        record(manager, row);
        hand_out(manager, worker);
    }
}

static weft_status manage(struct sweep *sweep)
{
    struct manager manager = {.sweep = sweep, .shows_progress = isatty(STDERR_FILENO) && !option_on("quiet")};
    for (size_t run = 0; run < sweep->runs; run++)
        manager.finished += sweep->rows[run] != NULL;
    uint64_t own = next_run(&manager);
    for (int round = 0; round < RUNS_AHEAD; round++)
        for (int worker = 1; worker < weft_processes(app.sim); worker++)
            if (!round || sweep->runs - manager.next > (size_t)weft_processes(app.sim))
                hand_out(&manager, worker);
    for (; own != no_more_runs; own = next_run(&manager)) {
        struct row row = {.run = own};
        sweep_run(sweep, &row, serve, &manager);
        record(&manager, &row);
    }
    for (serve(&manager); manager.outstanding; serve(&manager))
        usleep(NAP_MICROSECONDS);
    for (int worker = 1; worker < weft_processes(app.sim); worker++)
        weft_post(app.sim, worker, &no_more_runs, sizeof no_more_runs);
    if (manager.shows_progress)
        fputs("\r\033[K", stderr);
    return manager.status;
}

static void carry_on(void *context)
{
    (void)context;
}

static weft_status work(const struct sweep *sweep)
{
    for (;;) {
        int manager;
        size_t size;
        const uint64_t *run = weft_collect(app.sim, &manager, &size);
        if (!run) {
            usleep(NAP_MICROSECONDS);
            continue;
        }
        if (*run == no_more_runs)
            return WEFT_OK;
        struct row row = {.run = *run};
        sweep_run(sweep, &row, carry_on, NULL);
        weft_status status = weft_post(app.sim, manager, &row, sizeof row);
        if (status)
            return status;
    }
}

static weft_status conclude(struct sweep *sweep, const struct output *rows, const struct output *means)
{
    size_t finished = 0, failed = 0;
    for (size_t run = 0; run < sweep->runs; run++) {
        finished += sweep->rows[run] != NULL;
        failed += sweep->rows[run] && sweep->rows[run]->outcome == FAILED;
    }
    weft_status status = sweep_state_sync(sweep);
    if (!status)
        status = files_begin(&sweep->files, NULL);
    if (status)
        return status;
    sweep_write_rows(sweep, rows->file);
    if (means)
        sweep_write_means(sweep, means->file, true);
    /* Until the tables are closed and on disk, the state is the only copy of the results. */
    FILE *summary = files_use_stdout(&sweep->files) ? stderr : stdout;
    status = files_close(&sweep->files, files_sync(&sweep->files));
    if (status || finished < sweep->runs)
        return status ? status
                      : weft_raise(
                            app.sim, WEFT_ERROR_MODEL,
                            "stopped by a signal after %zu of %zu runs; the same command goes on from there",
                            finished, sweep->runs);
    unlink(sweep->state_path);
    if (!option_on("quiet"))
        sweep_write_means(sweep, summary, false);
    return failed ? weft_raise(app.sim, WEFT_ERROR_MODEL, "%zu of %zu runs failed; their rows in %s say why",
                               failed, sweep->runs, rows->path)
                  : WEFT_OK;
}

static weft_status open_sweep(struct sweep *sweep, const struct output *rows)
{
    if (!rows)
        return usage_error("--output needs a file");
    weft_status status = sweep_check_model(sweep);
    if (!status)
        status = files_open(&sweep->files);
    sweep->state_path = format_text("%s.state", rows->regular ? rows->path : "sweep.csv");
    if (!status)
        status = files_check_distinct(&sweep->files, "output", sweep->state_path, NULL);
    return status ? status : sweep_state_open(sweep);
}

static weft_status run_sweep(void)
{
    struct sweep sweep = {0};
    const struct output *rows = files_add_output(&sweep.files, "output", option_text("output"), false);
    const struct output *means = files_add_output(&sweep.files, "means", option_text("means"), false);
    watch_signals(NULL);
    weft_status status = sweep_plan(&sweep);
    status = weft_agree(app.sim, !status && is_first_process() ? open_sweep(&sweep, rows) : status);
    if (!status)
        status = is_first_process() ? manage(&sweep) : work(&sweep);
    if (!status && rows)
        status = conclude(&sweep, rows, means);
    if (sweep.state)
        fclose(sweep.state);
    return files_close(&sweep.files, status);
}

const struct command sweep_command = {
    "sweep",
    "MODEL.ma [OPTION...]",
    "Run a model over seeds and parameter values.\nUnder mpiexec the ranks share the runs.",
    "mpiexec -n 2 weft sweep apps/models/ship.ma --seeds 50 --define EXITS=1..6 --output exits.csv",
    {sweep_options, model_options},
    NULL,
    true,
    true,
    run_sweep,
};
