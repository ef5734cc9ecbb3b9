/* Making MPI's start short, where MPICH's launcher has put several ranks on one host. */
#include <dirent.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "cli/app.h"

static long number_in(const char *variable)
{
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : -1;
}

/* With every rank on one machine, neither UCX nor hwloc need look for network devices, which is most of
 * MPI's start-up. Nor need hwloc visit each processor in turn. A user's own settings stand. */
static void prefer_shared_memory(void)
{
    setenv("HWLOC_COMPONENTS", "-pci,-linuxio,-x86", 0);
    setenv("HWLOC_PLUGINS_PATH", "", 0); /* they load graphics libraries, and look for displays */
    const char *transports = getenv("UCX_TLS");
    if (transports && strcmp(transports, "self,sm") != 0)
        return;
    setenv("UCX_TLS", "self,sm", 0);
    setenv("UCX_MM_RX_BUFS_GROW", "128", 0); /* the pool still grows, but starts at a quarter of the size */
}

/* Keeps the thread to its own part of the processors `allowed`, if there are enough to go round. */
static bool keep_apart(const cpu_set_t *allowed, long rank, long ranks)
{
    if (ranks < 2 || rank < 0 || rank >= ranks || CPU_COUNT(allowed) < ranks)
        return false;
    cpu_set_t own;
    CPU_ZERO(&own);
    long dealt = 0;
    for (size_t processor = 0; processor < CPU_SETSIZE; processor++)
        if (CPU_ISSET(processor, allowed) && dealt++ % ranks == rank)
            CPU_SET(processor, &own);
    return !sched_setaffinity(0, sizeof own, &own);
}

/* Also for the threads that MPI has started meanwhile, which inherited the restriction. */
static void allow_again(const cpu_set_t *allowed)
{
    sched_setaffinity(0, sizeof *allowed, allowed);
    DIR *threads = opendir("/proc/self/task");
    if (!threads)
        return;
    for (const struct dirent *thread; (thread = readdir(threads));)
        if (thread->d_name[0] != '.')
            sched_setaffinity((pid_t)strtol(thread->d_name, NULL, 10), sizeof *allowed, allowed);
    closedir(threads);
}

/* MPICH spins while it starts, so two ranks on one core lose a time slice at each of its barriers. Beside a
 * busy process that is where the system puts them. */
weft_status join_processes(void)
{
    long local_ranks = number_in("MPI_LOCALNRANKS");
    if (local_ranks > 0 && local_ranks == number_in("PMI_SIZE"))
        prefer_shared_memory();
    cpu_set_t allowed;
    bool is_apart = !sched_getaffinity(0, sizeof allowed, &allowed) &&
                    keep_apart(&allowed, number_in("MPI_LOCALRANKID"), local_ranks);
    weft_status status = weft_use_mpi(app.sim);
    if (is_apart)
        allow_again(&allowed);
    return status;
}
