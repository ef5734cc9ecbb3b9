/* A sweep's results, always in the order of the runs, whichever rank did them and when. */
#include <inttypes.h>
#include <math.h>

#include "study/interval.h"
#include "study/sweep.h"

static const char *result_name(const struct sweep *sweep, size_t result)
{
    return result ? sweep->measures[result - 1].label : "end_time_ms";
}

static void write_cell(FILE *file, const char *text, bool as_csv)
{
    if (as_csv)
        write_csv_text(file, text);
    fprintf(file, as_csv ? "%.0s," : "%-12s ", text);
}

/* The values of a run's parameters, or their names if `run` is SIZE_MAX. */
static void write_parameters(const struct sweep *sweep, FILE *file, size_t run, bool as_csv)
{
    for (size_t i = 0; i < sweep->parameter_count; i++)
        write_cell(file, run == SIZE_MAX ? sweep->parameters[i].name : sweep_value(sweep, run, i), as_csv);
}

void sweep_write_rows(const struct sweep *sweep, FILE *file)
{
    char number[NUMBER_SIZE];
    fputs("run,", file);
    write_parameters(sweep, file, SIZE_MAX, true);
    fputs("seed,status,digest,", file);
    for (size_t result = 0; result <= sweep->measure_count; result++)
        write_cell(file, result_name(sweep, result), true);
    fputs("error\n", file);
    for (size_t run = 0; run < sweep->runs; run++) {
        const struct row *row = sweep->rows[run];
        if (!row)
            continue;
        fprintf(file, "%zu,", run + 1);
        write_parameters(sweep, file, run, true);
        fprintf(file, "%s,", sweep->seeds[run % sweep->seed_count]);
        if (row->outcome == DONE)
            fprintf(file, "ok,%016" PRIx64 ",", row->digest);
        else
            fputs("failed,NA,", file);
        for (size_t result = 0; result <= sweep->measure_count; result++)
            write_cell(file, exact_number(row->outcome == DONE ? row->results[result] : NAN, number), true);
        write_csv_text(file, row->error);
        putc('\n', file);
    }
}

void sweep_write_means(const struct sweep *sweep, FILE *file, bool as_csv)
{
    static const char *const headings[] = {"measure", "runs", "mean", "low_95"};
    write_parameters(sweep, file, SIZE_MAX, as_csv);
    for (size_t i = 0; i < COUNT_OF(headings); i++)
        write_cell(file, headings[i], as_csv);
    fputs("high_95\n", file);
    for (size_t first = 0; first < sweep->runs; first += sweep->seed_count) {
        for (size_t result = 0; result <= sweep->measure_count; result++) {
            struct samples samples = {0};
            for (size_t run = first; run < first + sweep->seed_count; run++)
                if (sweep->rows[run] && sweep->rows[run]->outcome == DONE)
                    samples_add(&samples, sweep->rows[run]->results[result]);
            double mean = samples_mean(&samples), margin = samples_margin(&samples);
            double columns[] = {(double)samples.count, mean, mean - margin, mean + margin};
            write_parameters(sweep, file, first, as_csv);
            write_cell(file, result_name(sweep, result), as_csv);
            for (size_t i = 0; i < COUNT_OF(columns); i++) {
                char number[NUMBER_SIZE] = "NA";
                if (!isnan(columns[i]))
                    snprintf(number, sizeof number, "%.*g", as_csv ? 12 : 7, columns[i]);
                if (i + 1 < COUNT_OF(columns))
                    write_cell(file, number, as_csv);
                else
                    fprintf(file, "%s\n", number);
            }
        }
    }
}
