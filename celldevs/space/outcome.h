/* What the rules gave for one batch, and turning that into scheduled outputs. */
#ifndef CD_OUTCOME_H
#define CD_OUTCOME_H

#include "space/tile.h"

#define CD_NOT_A_RULE UINT32_MAX

/* Milliseconds are whole doubles up to here. An output due later never comes. */
#define CD_END_OF_TIME 0x1p53

/* Lanes that one rule took. They have one delay each, or if `delays` is NULL share `delay`. */
struct cd_firing {
    uint64_t lanes;
    const double *delays;
    double delay;
    uint32_t rule;
};

/* All but `firings` are by visible plane, and the masks only use a port's first. */
struct cd_outcome {
    struct cd_firing firings[CD_LANES];
    size_t firing_count;
    uint64_t *assigned, *changed;
    const double **results; /* meaningful in the assigned lanes */
    double **buffers;
    double *scratch; /* for a rule in C: its delays, then a cell's neighbours */
};

struct cd_outcome *cd_outcome_new(const struct cd_space *space);

/* Gives the lanes a result in one plane. `numbers` must hold until the outcome is scheduled. */
void cd_outcome_assign(struct cd_work *work, size_t plane, uint64_t lanes, const double *numbers);

static inline double cd_due_after(const struct cd_work *work, double delay)
{
    return work->now + (delay < CD_END_OF_TIME ? (double)(int64_t)delay : CD_END_OF_TIME);
}

/* Whether a zero delay now would pass the limit of steps. */
bool cd_is_last_cycle(const struct cd_work *work);

/* Schedules what differs, and empties the outcome. */
void cd_outcome_schedule(struct cd_work *work);
void cd_outcome_clear(struct cd_work *work);

#endif
