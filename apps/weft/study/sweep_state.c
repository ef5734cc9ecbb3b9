/* The journal of a sweep: one JSON object a line. The first has the format's version and a hash of the
 * sweep, and each other is a finished run. A last line that a kill cut short is dropped. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "study/sweep.h"

enum { STATE_VERSION = 1, SECONDS_BETWEEN_SYNCS = 2 };

static uint64_t mix_text(uint64_t hash, const char *text)
{
    return XXH3_64bits_withSeed(text, strlen(text) + 1, hash);
}

/* Covers what can change a row: the plan, the options that bear on results, and the model's files. */
static const char *identify(const struct sweep *sweep)
{
    static const char *const options[] = {"tolerance", "quantum", "quantum-shrink", "quantum-grow", "macros"};
    uint64_t hash = XXH3_64bits(&sweep->until, sizeof sweep->until);
    for (size_t i = 0; i < sweep->seed_count; i++)
        hash = mix_text(hash, sweep->seeds[i]);
    for (size_t i = 0; i < sweep->parameter_count; i++)
        for (size_t value = 0; value < sweep->parameters[i].count; value++)
            hash = mix_text(mix_text(hash, sweep->parameters[i].name), sweep->parameters[i].values[value]);
    for (size_t i = 0; i < sweep->measure_count; i++)
        hash = mix_text(hash, sweep->measures[i].label);
    for (size_t i = 0; i < COUNT_OF(options); i++)
        hash = mix_text(hash, option_text(options[i]) ? option_text(options[i]) : "");
    weft_cells *reader = weft_cells_create(app.sim);
    for (size_t i = 0; reader && i < sweep->files.input_count; i++) {
        const char *text = weft_cells_read_text(reader, sweep->files.inputs[i]);
        hash = mix_text(hash, text ? text : "");
    }
    return format_text("%016" PRIx64, hash);
}

static weft_status write_failure(const struct sweep *sweep)
{
    return weft_raise(app.sim, WEFT_ERROR_IO, "cannot write %s: %s", sweep->state_path, strerror(errno));
}

weft_status sweep_state_sync(struct sweep *sweep)
{
    if (fdatasync(fileno(sweep->state)) && errno != EINVAL)
        return write_failure(sweep);
    if (!sweep->synced_at)
        sync_folder_of(sweep->state_path);
    sweep->synced_at = seconds_now();
    return WEFT_OK;
}

/* A line survives a kill at once. Waiting for the disk after each would slow a sweep of short runs. */
static weft_status write_line(struct sweep *sweep, json_t *line)
{
    bool failed = !line || json_dumpf(line, sweep->state, JSON_COMPACT) || putc('\n', sweep->state) == EOF ||
                  fflush(sweep->state);
    json_decref(line);
    if (failed)
        return write_failure(sweep);
    return seconds_now() - sweep->synced_at < SECONDS_BETWEEN_SYNCS ? WEFT_OK : sweep_state_sync(sweep);
}

static void keep(struct sweep *sweep, const struct row *row)
{
    sweep->rows[row->run] = memcpy(allocate(NULL, 1, sizeof *row), row, sizeof *row);
}

weft_status sweep_state_add(struct sweep *sweep, const struct row *row)
{
    json_t *results = json_array(), *error = json_string(row->error);
    for (size_t i = 0; i <= sweep->measure_count; i++)
        json_array_append_new(results, isfinite(row->results[i]) ? json_real(row->results[i]) : json_null());
    char digest[17];
    snprintf(digest, sizeof digest, "%016" PRIx64, row->digest);
    keep(sweep, row);
    return write_line(sweep, json_pack("{sIsbsssoso}", "run", (json_int_t)row->run, "failed",
                                       row->outcome == FAILED, "digest", digest, "results", results, "error",
                                       error ? error : json_string("failed")));
}

static bool read_row(struct sweep *sweep, json_t *line)
{
    json_int_t run;
    int failed;
    const char *digest, *error;
    json_t *results;
    if (json_unpack(line, "{sIsbsssoss}", "run", &run, "failed", &failed, "digest", &digest, "results",
                    &results, "error", &error) ||
        run < 0 || (size_t)run >= sweep->runs || json_array_size(results) != 1 + sweep->measure_count)
        return false;
    struct row row = {(uint64_t)run, strtoull(digest, NULL, 16), failed ? FAILED : DONE, {0}, ""};
    for (size_t i = 0; i <= sweep->measure_count; i++)
        row.results[i] =
            json_is_number(json_array_get(results, i)) ? json_number_value(json_array_get(results, i)) : NAN;
    snprintf(row.error, sizeof row.error, "%s", error);
    keep(sweep, &row);
    return true;
}

static weft_status check_header(const struct sweep *sweep, json_t *line, const char *identity)
{
    int version;
    const char *theirs;
    if (json_unpack(line, "{siss}", "weft_sweep", &version, "identity", &theirs) || version != STATE_VERSION)
        return usage_error("%s is not a sweep's state, or is from a later Weft", sweep->state_path);
    if (strcmp(theirs, identity) != 0)
        return usage_error(
            "%s is the state of a different sweep, or the model has changed; remove it to start again",
            sweep->state_path);
    return WEFT_OK;
}

weft_status sweep_state_open(struct sweep *sweep)
{
    const char *identity = identify(sweep);
    sweep->rows = allocate(NULL, sweep->runs, sizeof(struct row *));
    sweep->state = fopen(sweep->state_path, "a+e");
    if (!sweep->state)
        return usage_error("cannot write %s: %s", sweep->state_path, strerror(errno));
    char *text = NULL;
    size_t capacity = 0, lines = 0;
    off_t whole = 0;
    weft_status status = WEFT_OK;
    for (ssize_t length;
         !status && (length = getline(&text, &capacity, sweep->state)) > 0 && text[length - 1] == '\n';
         whole += length) {
        json_t *line = json_loads(text, 0, NULL);
        if (!lines++)
            status = check_header(sweep, line, identity);
        else if (!read_row(sweep, line))
            status = usage_error("%s:%zu: this run is damaged; remove the line to run it again",
                                 sweep->state_path, lines);
        json_decref(line);
    }
    free(text);
    if (!status && (ftruncate(fileno(sweep->state), whole) || fseeko(sweep->state, 0, SEEK_END)))
        return usage_error("cannot write %s: %s", sweep->state_path, strerror(errno));
    if (!status && lines > 1)
        weft_log(app.sim, "resuming: %zu of %zu runs are done already", lines - 1, sweep->runs);
    return status || lines
               ? status
               : write_line(sweep, json_pack("{siss}", "weft_sweep", STATE_VERSION, "identity", identity));
}
