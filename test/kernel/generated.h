/* Random kernel models with ties, zero delays, bags, large payloads, allocation and hidden state. */
#ifndef TEST_GENERATED_H
#define TEST_GENERATED_H

#include "weft.h"

struct generated {
    size_t objects;
    double lookahead, until;
    bool ties, fails, stops, timers;
    bool crashes; /* on speculative events only; for the trial to set */
    bool beats;   /* its objects run in step, and mostly repeat what they send */
    int shape;
    uint64_t side_effects;     /* of the objects that never speculate */
    uint64_t outputs, commits; /* hashes of what the host has seen */
};

static inline bool generated_beats(uint64_t seed)
{
    return seed % 11 == 3;
}

weft_status generated_add(weft_sim *sim, uint64_t seed, struct generated *model);

struct coverage {
    uint64_t runs, rollbacks, secondary_rollbacks, events_coasted, lazy_hits, anti_messages,
        memory_recoveries, calls_abandoned, events_filtered, migrations, stops, resumes, too_large, refusals,
        forecasts;
};

/* Runs the seed's model sequentially, and again under options and a schedule drawn from the seed: on the
 * virtual cluster, or with `use_mpi` on the job's processes. Returns NULL if they agree, else why not. */
const char *generated_trial(uint64_t seed, bool use_mpi, const char *checkpoint, struct coverage *coverage);

#endif
