/* One run of any simulating command: files, checkpoints, signals, progress and statistics. */
#ifndef APP_SESSION_H
#define APP_SESSION_H

#include "run/files.h"

extern const weft_option session_options[];

/* Whoever grants time, if it is not to run freely to the end. Both functions are collective. */
struct keeper {
    /* WEFT_BUSY: it has made a request of the kernel. WEFT_IDLE: it waited a moment in vain. WEFT_OK: the run
     * is at its end. */
    weft_status (*request)(void *context);
    void (*close)(void *context); /* however the run ended */
    void *context;
};

struct session {
    double until;
    bool clock_time; /* times are milliseconds, shown as hh:mm:ss:mmm */
    struct files files;
    json_t *note;   /* of the checkpoint resumed from, and of those to be written */
    json_t *totals; /* what the command adds to the statistics */

    /* All optional, and collective. `start` stands in for weft_start(), `begin` runs once the files are
     * ready, and `end` after weft_finish(). */
    weft_status (*start)(void *context);
    weft_status (*begin)(void *context);
    weft_status (*end)(void *context);
    void *context;
    struct keeper keeper;

    struct output *stats, *series, *timeline;
    double began_at, began_from, shown_at;
    bool progress_shown;
};

/* Reads the note of the checkpoint to resume from, if any. */
weft_status session_open(struct session *session);

/* Runs the simulation and closes the session. A failed `status` from building the model only closes it. */
weft_status session_run(struct session *session, weft_status status);

const char *session_time(const struct session *session, double time, char text[WEFT_TIME_SIZE]);

/* run/statistics.c */
void write_statistics(const struct session *session);
void print_summary(const struct session *session, FILE *file);
void show_progress(struct session *session);
void clear_progress(struct session *session);

#endif
