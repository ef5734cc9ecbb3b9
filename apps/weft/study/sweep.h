/* A sweep: every combination of parameter values, each with every seed. Run number n has seed n % seeds,
 * and the last parameter varies fastest. */
#ifndef APP_SWEEP_H
#define APP_SWEEP_H

#include "run/files.h"

enum { MOST_MEASURES = 32 };

struct parameter {
    const char *name;
    char **values;
    size_t count;
};

struct measure {
    const char *label;
    const char *port;  /* its last output is the measure; or NULL, and it is the cells holding `value` */
    const char *space; /* NULL for the first */
    double value;
};

enum outcome { NOT_RUN, DONE, FAILED };

/* Plain data, as it travels between ranks. */
struct row {
    uint64_t run, digest;
    enum outcome outcome;
    double results[1 + MOST_MEASURES]; /* the end time, then the measures */
    char error[400];
};

struct sweep {
    struct parameter *parameters;
    struct measure *measures;
    char **seeds;
    size_t parameter_count, measure_count, seed_count, runs;
    double until;

    /* On the first process. */
    struct files files;
    struct row **rows; /* NULL until run */
    const char *state_path;
    FILE *state;
    double synced_at; /* when the state last went to disk */
};

/* study/sweep_plan.c */
weft_status sweep_plan(struct sweep *sweep);
const char *sweep_value(const struct sweep *sweep, size_t run, size_t parameter);

/* study/sweep_run.c. The check loads the model, and adds its files to the sweep's inputs. */
weft_status sweep_check_model(struct sweep *sweep);
void sweep_run(const struct sweep *sweep, struct row *row, void (*between_steps)(void *), void *context);

/* study/sweep_state.c: the journal of finished runs. Opening it reads those of an earlier attempt. */
weft_status sweep_state_open(struct sweep *sweep);
weft_status sweep_state_sync(struct sweep *sweep);
weft_status sweep_state_add(struct sweep *sweep, const struct row *row);

/* study/sweep_tables.c */
void sweep_write_rows(const struct sweep *sweep, FILE *file);
void sweep_write_means(const struct sweep *sweep, FILE *file, bool as_csv);

#endif
