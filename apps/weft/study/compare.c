/* weft compare. */
#include "study/compare.h"

#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "run/model.h"

static const weft_option compare_options[] = {
    {"protocols", "A,B,...", "conservative,none,adaptive",
     "conservative, optimistic, none, lrfm, grfm, window, adaptive, lazy, dynamic, periodic, mattern"},
    {"protocol", "NAME=OPTIONS", "", "one more, such as \"mine=--throttle ./mine.so\"; may be repeated"},
    {"ranks", "A,B,...", "2", "the rank counts"},
    {"launcher", "COMMAND", "mpiexec", "starts the ranks, given -n; such as \"srun --mpi=pmi2\""},
    {"repeats", "N", "3", "runs of each"},
    {"virtual", "off|on", "off", "use the virtual cluster and its modelled time, not MPI"},
    {"timeout", "SECONDS", "600", "the longest that one run may take"},
    {"csv", "FILE", "compare.csv", "the table as CSV"},
    {"html", "FILE", "compare.html", "the report, with plots"},
    {0},
};

static const weft_option workload_options[] = {
    {"until", "TIME", "", "as for run and phold"}, {"objects", "N", "", "as for phold"},
    {"population", "N", "", "as for phold"},       {"remote", "P", "", "as for phold"},
    {"lookahead", "L", "", "as for phold"},        {"type", "SHAPE", "", "as for devstone"},
    {"width", "W", "", "as for devstone"},         {"depth", "D", "", "as for devstone"},
    {"work", "N", "", "as for devstone"},          {0},
};

static const struct protocol sequential = {"sequential", "--sync sequential"};

static const struct protocol named[] = {
    {"conservative", "--sync conservative"},
    {"optimistic", "--sync optimistic"},
    {"none", "--sync optimistic --throttle none"},
    {"lrfm", "--sync optimistic --throttle lrfm"},
    {"grfm", "--sync optimistic --throttle grfm"},
    {"window", "--sync optimistic --throttle window"},
    {"adaptive", "--sync optimistic --throttle adaptive"},
    {"lazy", "--sync optimistic --cancel lazy"},
    {"dynamic", "--sync optimistic --cancel dynamic"},
    {"periodic", "--sync optimistic --state-saving periodic"},
    {"mattern", "--sync optimistic --gvt mattern"},
};

static weft_status add_trials(struct comparison *comparison, const struct protocol *protocol)
{
    size_t count;
    char **ranks = split_text(option_text("ranks") ? option_text("ranks") : "", ',', &count);
    for (size_t i = 0; i < count; i++) {
        char *end;
        long number = strtol(ranks[i], &end, 10);
        if (*end || number < 1 || number > 4096)
            return usage_error("a rank count must be from 1 to 4096, not '%s'", ranks[i]);
        APPEND(comparison->trials, comparison->trial_count,
               ((struct trial){.protocol = protocol, .ranks = (size_t)number}));
    }
    return WEFT_OK;
}

static weft_status add_named(struct comparison *comparison, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(named); i++)
        if (!strcmp(named[i].name, name))
            return add_trials(comparison, &named[i]);
    if (!strcmp(name, sequential.name)) /* it is always run */
        return WEFT_OK;
    return usage_error("there is no protocol named '%s'; there are %s", name, compare_options->help);
}

static weft_status add_custom(struct comparison *comparison, const char *text)
{
    const char *equals = strchr(text, '=');
    if (!equals && *text != '-')
        return add_named(comparison, text);
    bool has_name = *text != '-' && equals;
    struct protocol *protocol = allocate(NULL, 1, sizeof *protocol);
    *protocol = (struct protocol){has_name ? format_text("%.*s", (int)(equals - text), text) : text,
                                  format_text("--sync optimistic %s", has_name ? equals + 1 : text)};
    return add_trials(comparison, protocol);
}

static weft_status plan(struct comparison *comparison)
{
    bool benchmark = app.operand && (!strcmp(app.operand, "phold") || !strcmp(app.operand, "devstone"));
    if (!app.operand)
        return usage_error("name what to compare: MODEL.ma, phold or devstone");
    if (option_given("virtual-ranks"))
        return usage_error("to compare on the virtual cluster, give --virtual and --ranks");
    if (!benchmark)
        APPEND(comparison->workload, comparison->workload_count, format_text("run"));
    APPEND(comparison->workload, comparison->workload_count, format_text("%s", app.operand));
    comparison->title = app.operand;
    comparison->modelled = option_on("virtual");
    APPEND(comparison->trials, comparison->trial_count,
           ((struct trial){.protocol = &sequential, .ranks = 1}));

    size_t count = 0;
    char **names = option_text("protocols") && (option_given("protocols") || !option_given("protocol"))
                       ? split_text(option_text("protocols"), ',', &count)
                       : NULL;
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < count && !status; i++)
        status = add_named(comparison, names[i]);
    for (const struct setting *setting = app.settings; setting != app.settings + app.setting_count && !status;
         setting++) {
        if (!strcmp(setting->name, "protocol"))
            status = add_custom(comparison, setting->value);
        if (find_option(compare_options, setting->name) || !strcmp(setting->name, "config"))
            continue;
        APPEND(comparison->workload, comparison->workload_count,
               format_text("--%s=%s", setting->name, setting->value));
        comparison->title = format_text("%s --%s %s", comparison->title, setting->name, setting->value);
    }
    if (status || option_whole("repeats", 1, 1e6, &comparison->repeats) ||
        option_whole("timeout", 1, 1e9, &comparison->timeout))
        return WEFT_ERROR_USAGE;
    return WEFT_OK;
}

static double figure_of(const json_t *statistics, const char *name)
{
    return json_number_value(json_object_get(statistics, name));
}

/* Each repeat runs everything once, and a speed-up is against that repeat's sequential run, so that a
 * change in the machine's load falls on both sides of the ratio. */
static weft_status measure(struct comparison *comparison)
{
    comparison->agreed = true;
    for (size_t repeat = 0; repeat < comparison->repeats; repeat++) {
        double baseline = 0;
        for (struct trial *trial = comparison->trials; trial < comparison->trials + comparison->trial_count;
             trial++) {
            json_t *statistics;
            weft_status status = compare_run(comparison, trial, repeat, &statistics);
            if (status)
                return status;
            double seconds = figure_of(statistics, comparison->modelled ? "modelled_seconds" : "run_seconds");
            const char *digest = format_text("%s", json_string_value(json_object_get(statistics, "digest")));
            baseline = trial == comparison->trials ? seconds : baseline;
            samples_add(&trial->figures[SECONDS], seconds);
            samples_add(&trial->figures[SPEED_UP], baseline / seconds);
            samples_add(&trial->figures[EFFICIENCY], figure_of(statistics, "efficiency"));
            samples_add(&trial->figures[ROLLBACKS], figure_of(statistics, "rollbacks"));
            bool differs = comparison->trials->digest && strcmp(digest, comparison->trials->digest) != 0;
            trial->digest =
                !trial->digest || (differs && trial != comparison->trials) ? digest : trial->digest;
            comparison->agreed &= !differs;
            json_decref(statistics);
        }
    }
    return WEFT_OK;
}

/* The model's own files must be known, so that no report can overwrite one. */
static weft_status note_inputs(const struct comparison *comparison, struct files *files)
{
    weft_cells *cells;
    // NOLINTNEXTLINE(clang-analyzer-core.*): plan() has named the workload
    if (strcmp(comparison->workload[0], "run") != 0)
        return WEFT_OK;
    weft_status status = model_load(&cells);
    if (!status)
        files_add_model_inputs(files, cells);
    return status;
}

static weft_status compare(void)
{
    struct comparison comparison = {0};
    struct files files = {0};
    cpu_set_t cores;
    if (weft_processes(app.sim) > 1)
        return usage_error("compare starts mpiexec itself: run it alone, and give --ranks");
    comparison.cores = sched_getaffinity(0, sizeof cores, &cores) ? 1 : (size_t)CPU_COUNT(&cores);
    const struct output *csv = files_add_output(&files, "csv", option_text("csv"), false);
    const struct output *page = files_add_output(&files, "html", option_text("html"), false);
    weft_status status = plan(&comparison);
    if (!status)
        status = note_inputs(&comparison, &files);
    watch_signals(NULL);
    if (!status)
        status = files_open(&files);
    if (!status)
        status = measure(&comparison);
    if (!status)
        status = files_begin(&files, NULL);
    if (status)
        return files_close(&files, status);
    compare_print_table(&comparison, files_use_stdout(&files) ? stderr : stdout);
    if (csv)
        compare_write_csv(&comparison, csv->file);
    if (page)
        compare_write_page(&comparison, page->file);
    return files_close(&files, comparison.agreed
                                   ? WEFT_OK
                                   : weft_raise(app.sim, WEFT_ERROR_MODEL, "the digests do not agree"));
}

const struct command compare_command = {
    "compare",
    "MODEL.ma|phold|devstone [OPTION...]",
    "Time one model under several protocols and rank counts.\nOther options go to every run.",
    "weft compare phold --objects 256 --until 50 --protocols conservative,none,lrfm,adaptive --ranks 2,8 "
    "--virtual",
    {compare_options, workload_options, model_options},
    NULL,
    true,
    true,
    compare,
};
