/* capped SEED NEEDS ROOM[,FIRST_ROOM] [OPTION VALUE]...: the hog, which needs so many MB, in processes whose
 * address space may grow by only so many. Process 0 may be given another figure. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "kernel/hog.h"

enum { DAWDLES = 1000000 };

static bool cap_growth(size_t room)
{
    char pages[64] = "";
    FILE *file = fopen("/proc/self/statm", "r");
    if (!file)
        return false;
    bool known = fgets(pages, sizeof pages, file);
    fclose(file);
    rlim_t cap = strtoull(pages, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE) + room;
    return known && !setrlimit(RLIMIT_AS, &(struct rlimit){cap, cap});
}

int main(int argc, char **argv)
{
    if (argc < 4 || argc % 2)
        return fputs("usage: capped SEED NEEDS ROOM[,FIRST_ROOM] [OPTION VALUE]...\n", stderr), 2;
    char *rest;
    size_t room = strtoull(argv[3], &rest, 10) << 20;
    size_t first_room = *rest ? strtoull(rest + 1, NULL, 10) << 20 : room;
    struct hog hog = {strtoull(argv[2], NULL, 10) << 20, room, strtoull(argv[1], NULL, 10), DAWDLES};
    weft_sim *sim = weft_create(NULL);
    if (!sim || weft_use_mpi(sim) || !cap_growth(weft_process(sim) ? room : first_room))
        return 2;
    weft_status status = WEFT_OK;
    for (int i = 4; i < argc && !status; i += 2)
        status = weft_set(sim, argv[i], argv[i + 1]);
    status = status ? status : hog_run(sim, &hog);
    if (!weft_process(sim) && status)
        fprintf(stderr, "%s\n", weft_error(sim));
    else if (!weft_process(sim))
        printf("%016" PRIx64 " %g %g %g\n", weft_result_digest(sim),
               weft_statistic(sim, WEFT_ALL_RANKS, "rollbacks"),
               weft_statistic(sim, WEFT_ALL_RANKS, "calls_abandoned"),
               weft_statistic(sim, WEFT_ALL_RANKS, "memory_recoveries"));
    weft_destroy(sim);
    weft_end_mpi();
    return status != WEFT_OK;
}
