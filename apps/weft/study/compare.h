/* A comparison: one model under several protocols and rank counts, against a sequential run. */
#ifndef APP_COMPARE_H
#define APP_COMPARE_H

#include "run/files.h"
#include "study/interval.h"

struct protocol {
    const char *name, *options;
};

enum figure { SECONDS, SPEED_UP, EFFICIENCY, ROLLBACKS, FIGURES };

struct trial {
    const struct protocol *protocol;
    size_t ranks;
    struct samples figures[FIGURES];
    const char *digest; /* of its first repeat, or of one that disagrees */
};

/* The first trial is the sequential one. */
struct comparison {
    const char *title;
    char **workload; /* the command's words, without the protocol's */
    size_t workload_count;
    struct trial *trials;
    size_t trial_count, repeats, cores, timeout;
    bool modelled, agreed;
};

/* study/compare_run.c: runs this program again, and gives its statistics. */
weft_status compare_run(const struct comparison *comparison, const struct trial *trial, size_t repeat,
                        json_t **statistics);

/* study/compare_report.c */
void compare_print_table(const struct comparison *comparison, FILE *file);
void compare_write_csv(const struct comparison *comparison, FILE *file);
void compare_write_page(const struct comparison *comparison, FILE *file);

#endif
