/* stress FIRST COUNT CHECKPOINT: generated models for a range of seeds. Under mpiexec they run on the job's
 * processes, and otherwise on the virtual cluster. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "kernel/generated.h"

int main(int argc, char **argv)
{
    if (argc != 4)
        return fputs("usage: stress FIRST COUNT CHECKPOINT\n", stderr), 2;
    uint64_t first = strtoull(argv[1], NULL, 10), count = strtoull(argv[2], NULL, 10), failed = 0;
    struct coverage seen = {0};
    weft_sim *world = weft_create(NULL);
    if (!world || weft_use_mpi(world))
        return 1;
    for (uint64_t seed = first; seed < first + count; seed++) {
        const char *problem = generated_trial(seed, weft_processes(world) > 1, argv[3], &seen);
        if (problem && failed++ < 10)
            fprintf(stderr, "seed %" PRIu64 ": %s\n", seed, problem);
    }
    if (weft_process(world) == 0) {
        printf("%" PRIu64 " seeds, %" PRIu64 " wrong; %" PRIu64 " rollbacks (%" PRIu64 " secondary), %" PRIu64
               " anti-messages, %" PRIu64 " events coasted, %" PRIu64 " lazy hits, %" PRIu64
               " memory recoveries, %" PRIu64 " resumes, %" PRIu64 " over their memory limit\n",
               seen.runs, failed, seen.rollbacks, seen.secondary_rollbacks, seen.anti_messages,
               seen.events_coasted, seen.lazy_hits, seen.memory_recoveries, seen.resumes, seen.too_large);
        remove(argv[3]);
    }
    weft_destroy(world);
    weft_end_mpi();
    return failed || !seen.rollbacks || seen.too_large > count / 10;
}
