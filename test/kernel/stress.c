/* stress FIRST COUNT CHECKPOINT: generated models for a range of seeds. Under mpiexec they run on the job's
 * processes, and otherwise on the virtual cluster. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "kernel/generated.h"

enum { LARGE = 100000 };

static void send_large(weft_object *self, void *state)
{
    weft_send(self, !weft_self(self), 1, state, LARGE);
}

static void count_arrival(weft_object *self, void *state, const weft_event *event)
{
    (void)state;
    weft_digest_add(self, event->size);
}

/* MPI holds a large packet until it is received. Neither a collective nor closing may wait for one. */
static bool large_packets_block_nothing(weft_sim *sim)
{
    static const char letter[LARGE];
    return !weft_add_objects(sim, &(weft_type){"heavy", LARGE, send_large, count_arrival}, 2, NULL, NULL) &&
           !weft_start(sim) && !weft_post(sim, !weft_process(sim), letter, LARGE) &&
           !weft_agree(sim, WEFT_OK) && !weft_run(sim, 2) && weft_result_digest(sim) == 2 * (uint64_t)LARGE;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return fputs("usage: stress FIRST COUNT CHECKPOINT\n", stderr), 2;
    uint64_t first = strtoull(argv[1], NULL, 10), count = strtoull(argv[2], NULL, 10), failed = 0;
    struct coverage seen = {0};
    weft_sim *world = weft_create(NULL);
    if (!world || weft_use_mpi(world) || (weft_processes(world) > 1 && !large_packets_block_nothing(world)))
        return 1;
    for (uint64_t seed = first; seed < first + count; seed++) {
        const char *problem = generated_trial(seed, weft_processes(world) > 1, argv[3], &seen);
        if (problem && failed++ < 10)
            fprintf(stderr, "seed %" PRIu64 ": %s\n", seed, problem);
    }
    if (weft_process(world) == 0) {
        printf("%" PRIu64 " seeds, %" PRIu64 " wrong; %" PRIu64 " rollbacks (%" PRIu64 " secondary), %" PRIu64
               " anti-messages, %" PRIu64 " events coasted, %" PRIu64 " lazy hits, %" PRIu64
               " events filtered, %" PRIu64 " migrations, %" PRIu64 " calls abandoned, %" PRIu64
               " memory recoveries, %" PRIu64 " resumes, %" PRIu64 " over their memory limit\n",
               seen.runs, failed, seen.rollbacks, seen.secondary_rollbacks, seen.anti_messages,
               seen.events_coasted, seen.lazy_hits, seen.events_filtered, seen.migrations,
               seen.calls_abandoned, seen.memory_recoveries, seen.resumes, seen.too_large);
        remove(argv[3]);
    }
    weft_destroy(world);
    weft_end_mpi();
    return failed || !seen.rollbacks || seen.too_large > count / 10;
}
