/* weft run and weft check. */
#include <math.h>
#include <string.h>

#include "draw/picture.h"
#include "run/keepers.h"
#include "run/model.h"
#include "run/session.h"
#include "run/spool.h"
#include "snapshot/snapshot.h"
#include "weft_makers.h"

static const weft_option run_options[] = {
    {"until", "TIME", "infinity", "the last time to run, as hh:mm:ss:mmm or milliseconds"},
    {"log", "FILE", "", "every cell output, in CD++'s format; - is standard output"},
    {"log-kinds", "LETTERS", "Y", "CD++'s kinds of message to log; only Y, the outputs, exist here"},
    {"out", "FILE", "", "the top model's outputs"},
    {"csv", "FILE", "", "every cell output, as CSV"},
    {"number-format", "WIDTH-PRECISION", "12-5", "of values in the log and the outputs"},
    {"picture", "FILE", "", "draw the run as .png, .gif, .html or .txt; may be repeated"},
    {"snapshot", "FILE[:PLANE]", "", "the space at the end, as .npy or .asc; may be repeated"},
    {"trace", "FILE", "", "the rule that each evaluation chose"},
    {"parsed", "FILE", "", "the model as it was understood"},
    {"partition-report", "FILE", "", "the rank of each tile and atomic"},
    {"end-time", "off|on", "off", "print the time of the last output, on standard error"},
    {0},
};

static const struct letter run_letters[] = {
    {'m', "model"},
    {'t', "until"},
    {'e', "events"},
    {'l', "log", "-", true},
    {'L', "log-kinds"},
    {'o', "out", "-", true},
    {'P', "partition"},
    {'D', "partition-report", "-", true},
    {'d', "tolerance"},
    {'w', "number-format"},
    {'q', "quantum"},
    {'y', "quantum-shrink"},
    {'Y', "quantum-grow"},
    {'b', "macros", "off"},
    {'s', "end-time", "on"},
    {'r', "overlaps", "on"},
    {'v', "trace", "-", true},
    {'f', "trace", "-", true},
    {'p', "parsed", "-", true},
    {0},
};

enum { CHANGES_A_CALL = 1 << 14 };

struct run {
    struct session session;
    weft_cells *cells;
    weft_space_info *spaces;
    size_t space_count, dimensions;
    struct number_format format, out_format;
    struct output *log, *out, *csv, *trace, *parsed, *partition;
    struct csv_names *csv_names; /* by space */
    struct picture *picture;
    struct snapshots snapshots;
    bool logs_outputs;
    double last_output;
};

static void abort_if_unwritten(struct run *run)
{
    if (files_check(&run->session.files))
        weft_abort(app.sim, WEFT_ERROR_IO, "%s", weft_error(app.sim));
}

static void on_changes(void *context, double time, size_t space, const weft_change *changes, size_t count)
{
    struct run *run = context;
    run->last_output = time;
    if (run->log && run->logs_outputs)
        spool_log_lines(run->log->file, run->format, time, &run->spaces[space], changes, count);
    if (run->csv)
        write_csv_rows(run->csv->file, run->dimensions, time, &run->spaces[space], &run->csv_names[space],
                       changes, count);
    if (run->picture)
        picture_add(run->picture, time, space, changes, count);
    abort_if_unwritten(run);
}

static void on_output(void *context, double time, const char *port, const void *data, size_t size)
{
    struct run *run = context;
    run->last_output = time;
    if (run->out)
        write_output_line(run->out->file, run->out_format, time, port, data, size);
    abort_if_unwritten(run);
}

static void on_text(void *context, weft_stream stream, const char *text, size_t size)
{
    struct run *run = context;
    FILE *files[] = {[WEFT_STANDARD_OUTPUT] = stdout,
                     [WEFT_STANDARD_ERROR] = stderr,
                     [WEFT_MODEL_OUTPUT] = run->out ? run->out->file : NULL};
    if (run->log && run->log->file == files[stream])
        spool_drain();
    if (files[stream])
        fwrite(text, 1, size, files[stream]);
    abort_if_unwritten(run);
}

static void on_trace(void *context, const char *line)
{
    struct run *run = context;
    fprintf(run->trace->file, "%s\n", line);
    abort_if_unwritten(run);
}

static weft_status start(void *context)
{
    return weft_cells_start(((struct run *)context)->cells);
}

static void write_listing(weft_cells *cells, FILE *file)
{
    model_print_shape(cells, file);
    for (const char *line = weft_cells_listing(cells); *line; line += *line == '\n') {
        int length = (int)strcspn(line, "\n");
        if ((int)strspn(line, " \t") < length)
            fprintf(file, "%s%.*s\n", *line == '[' ? "\n" : "", length, line);
        line += length;
    }
}

static weft_status begin(void *context)
{
    struct run *run = context;
    if (run->csv && !run->csv->continued)
        write_csv_header(run->csv->file, run->dimensions);
    if (run->parsed)
        write_listing(run->cells, run->parsed->file);
    for (weft_id object = 0; run->partition && weft_rank_of(app.sim, object) >= 0; object++) {
        char name[1024];
        weft_describe(app.sim, object, name, sizeof name);
        name[strcspn(name, "@ ")] = '\0'; /* so that the report is itself a partition file */
        fprintf(run->partition->file, "%d : %s\n", weft_rank_of(app.sim, object), name);
    }
    return WEFT_OK;
}

static weft_status end(void *context)
{
    struct run *run = context;
    char time[WEFT_TIME_SIZE];
    if (option_on("end-time") && is_first_process())
        fprintf(stderr, "Simulation ended at %s\n", session_time(&run->session, run->last_output, time));
    weft_status status = snapshots_write(&run->snapshots);
    return !status && run->picture ? picture_finish(run->picture, weft_granted(app.sim)) : status;
}

static weft_status choose_outputs(struct run *run)
{
    struct files *files = &run->session.files;
    const char *kinds = option_text("log-kinds") ? option_text("log-kinds") : "",
               *format = option_text("number-format");
    if (kinds[strspn(kinds, "I*@XYDSixyds")])
        return usage_error("the kinds of message are letters from I*@XYDS, not '%s'", kinds);
    run->logs_outputs = strpbrk(kinds, "Yy");
    if (!run->logs_outputs && is_first_process())
        weft_log(app.sim, "warning: only Y messages are logged, and -L%s leaves them out", kinds);
    files_add_model_inputs(files, run->cells);
    run->log = files_add_output(files, "log", option_text("log"), true);
    run->out = files_add_output(files, "out", option_text("out"), true);
    run->csv = files_add_output(files, "csv", option_text("csv"), true);
    run->csv_names = run->csv ? name_for_csv(run->spaces, run->space_count) : NULL;
    run->trace = files_add_output(files, "trace", option_text("trace"), true);
    run->parsed = files_add_output(files, "parsed", option_text("parsed"), false);
    run->partition = files_add_output(files, "partition-report", option_text("partition-report"), false);

    bool draws = option_given("picture") || option_on("show");
    if (draws && option_text("resume"))
        return usage_error("a picture needs the run from its start: resume with --log, then use 'weft draw'");
    if (draws || option_text("log") || option_text("csv") || option_on("end-time"))
        weft_cells_set_observer(run->cells, on_changes, run);
    weft_cells_limit_changes(run->cells, CHANGES_A_CALL);
    if (option_text("trace"))
        weft_cells_set_trace(run->cells, on_trace, run);
    weft_cells_set_printer(run->cells, on_text, run);
    weft_devs_set_output(weft_cells_devs(run->cells), on_output, run);
    weft_status status = read_number_format(format ? format : "", &run->format);
    if (option_given("number-format") || !weft_cells_short_outputs(run->cells))
        run->out_format = run->format;
    if (!status)
        status = snapshots_plan(&run->snapshots, run->cells, files);
    return !status && draws && is_first_process() ? picture_open(run->cells, files, "picture", &run->picture)
                                                  : status;
}

/* The tiling goes in the checkpoint's note as a list of 32-bit numbers. */
static weft_status build_with_tiling(struct run *run)
{
    const json_t *kept = json_object_get(run->session.note, "tiling");
    size_t count = json_array_size(kept), size;
    int32_t *numbers = allocate(NULL, count, sizeof *numbers);
    for (size_t i = 0; i < count; i++)
        numbers[i] = (int32_t)json_integer_value(json_array_get(kept, i));
    weft_status status =
        count ? weft_cells_set_tiling(run->cells, numbers, count * sizeof *numbers) : WEFT_OK;
    if (!status)
        status = weft_cells_build(run->cells);
    if (status)
        return count ? weft_raise(app.sim, status, "cannot resume from %s: %s", option_text("resume"),
                                  weft_error(app.sim))
                     : status;
    const int32_t *tiling = weft_cells_tiling(run->cells, &size);
    json_t *list = json_array();
    for (size_t i = 0; i < size / sizeof *tiling; i++)
        json_array_append_new(list, json_integer(tiling[i]));
    json_object_set_new(run->session.note, "tiling", list);
    return WEFT_OK;
}

static weft_status prepare(struct run *run)
{
    weft_status status = option_time("until", &run->session.until);
    if (!status)
        status = model_load(&run->cells);
    if (!status)
        status = session_open(&run->session);
    status = weft_agree(app.sim, status); /* the build may be collective */
    if (status)
        return status;
    run->spaces = model_spaces(run->cells, &run->space_count);
    for (size_t i = 0; i < run->space_count; i++)
        run->dimensions =
            run->spaces[i].dimensions > run->dimensions ? run->spaces[i].dimensions : run->dimensions;
    status = build_with_tiling(run);
    return status ? status : choose_outputs(run);
}

static weft_status run_model(void)
{
    struct run *run = allocate(NULL, 1, sizeof *run);
    run->session = (struct session){
        .until = INFINITY, .clock_time = true, .start = start, .begin = begin, .end = end, .context = run};
    weft_status status = prepare(run);
    return session_run(&run->session, choose_keeper(&run->session, run->cells, status));
}

const struct command run_command = {
    "run",
    "MODEL.ma [OPTION...]",
    "Run a CD++ model.\nWith no --until it runs until nothing is left to happen.",
    "mpiexec -n 2 weft run apps/models/fire.ma --log fire.log --picture fire.html",
    {run_options, model_options, session_options, picture_options, pace_options, federate_options},
    run_letters,
    true,
    true,
    run_model,
};

static weft_status check_model(void)
{
    weft_cells *cells;
    weft_status status = model_load(&cells);
    if (!status)
        status = weft_cells_build(cells);
    if (!status && is_first_process()) {
        model_print_shape(cells, stdout);
        for (size_t i = 0; weft_cells_space_at(cells, i); i++) {
            const char *path = weft_cells_path(cells, i);
            printf("rules of %s: %s\n", weft_cells_space_at(cells, i)->name, path ? path : "unknown");
        }
        printf("%s: no errors\n", model_path());
    }
    return status;
}

const struct command check_command = {
    "check",
    "MODEL.ma [OPTION...]",
    "Report a model's errors, and print its shape, without running it.",
    "weft check apps/models/ship.ma",
    {model_options},
    (const struct letter[]){{'m', "model"}, {'e', "events"}, {'P', "partition"}, {0}},
    false,
    true,
    check_model,
};
