/* Starting and ending MPI, for a host that leaves that to Weft. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "mpi/library.h"
#include "transport/transport.h"

bool wf_mpi_running(void)
{
    int started, finalised;
    MPI_Initialized(&started);
    MPI_Finalized(&finalised);
    return started && !finalised;
}

/* MPICH's limit, which is the larger: the library that answers may not be the one that we were built for. */
enum { LONGEST_VERSION = 8192 };

static bool library_mentions(const char *text)
{
    char version[LONGEST_VERSION + MPI_MAX_LIBRARY_VERSION_STRING] = "";
    int length;
    MPI_Get_library_version(version, &length);
    return strstr(version, text);
}

weft_status wf_mpi_check_library(weft_sim *sim)
{
    bool foreign = WF_OPEN_MPI ? library_mentions("MPICH") || library_mentions("Intel(R) MPI")
                               : library_mentions("Open MPI");
    if (!foreign)
        return WEFT_OK;
    return weft_raise(sim, WEFT_ERROR_USAGE,
                      "this program uses %s, but Weft was built for " WF_MPI_NAME
                      "; build the program with " WF_MPI_NAME ", or Weft with 'make MPI=%s'",
                      WF_OPEN_MPI ? "MPICH" : "Open MPI", WF_OPEN_MPI ? "mpich" : "openmpi");
}

static long number_in(const char *variable)
{
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

/* MPICH gives the options that it was configured with. With none for PMI, it has only its own client. */
static bool has_default_pmi(void)
{
    return !WF_OPEN_MPI && library_mentions("PICH configure:") && !library_mentions("--with-pmi");
}

/* Whether a launcher that our MPI may understand started this process. Open MPI speaks PMI only to Slurm.
 * MPICH's own client does not speak PMIx, and a recent one aborts if it is started under that. */
static bool may_join(void)
{
    if (getenv("PMIX_RANK") && !has_default_pmi())
        return true;
    if (WF_OPEN_MPI)
        return getenv("OMPI_COMM_WORLD_SIZE") ||
               (getenv("PMI_RANK") && getenv("SLURM_STEP_ID") && !getenv("MPI_LOCALNRANKS"));
    return getenv("PMI_RANK") || getenv("PMI_ID");
}

/* How launchers tell a process that it is one of several. An mpiexec may itself run under srun, so srun comes
 * after them, and the first that is set is believed. */
static const struct sign {
    const char *variable, *cure;
    bool is_rank; /* and not a count */
} signs[] = {
#ifdef OPEN_MPI
    {"OMPI_COMM_WORLD_SIZE", "use the mpiexec of the Open MPI that Weft was built with"},
    {"PMI_SIZE", "use Open MPI's mpiexec (mpiexec.openmpi on Debian) or 'srun --mpi=pmix', or rebuild with "
                 "'make MPI=mpich'"},
    {"SLURM_STEP_NUM_TASKS", "use 'srun --mpi=pmix'"},
#else
    {"PMI_SIZE", "use MPICH's mpiexec (mpiexec.mpich on Debian) or 'srun --mpi=pmi2'"},
    {"OMPI_COMM_WORLD_SIZE",
     "use MPICH's mpiexec (mpiexec.mpich on Debian), or rebuild with 'make MPI=openmpi'"},
    {"SLURM_STEP_NUM_TASKS", "use 'srun --mpi=pmi2'"},
#endif
    {"MV2_COMM_WORLD_SIZE", "use the mpiexec of " WF_MPI_NAME},
    {"PMIX_RANK", "use the mpiexec of " WF_MPI_NAME, true},
    {"PMI_RANK", "use the mpiexec of " WF_MPI_NAME, true},
    {"PMI_ID", "use the mpiexec of " WF_MPI_NAME, true},
};

/* This process is alone as far as MPI knows. If it has siblings, each would run the whole model, and write
 * the same files. */
static weft_status check_alone(weft_sim *sim)
{
    for (const struct sign *sign = signs; sign < signs + sizeof signs / sizeof *signs; sign++) {
        /* Of the tasks of 'srun --pty', only one has the terminal and runs what is typed there. */
        if (!getenv(sign->variable) || (getenv("SLURM_PTY_PORT") && strstr(sign->variable, "SLURM")))
            continue;
        if (number_in(sign->variable) + sign->is_rank <= 1)
            return WEFT_OK;
        return weft_raise(
            sim, WEFT_ERROR_USAGE,
            "the launcher started several processes (%s=%ld), but " WF_MPI_NAME
            ", which Weft was built for, sees only one; %s. For separate runs, set WEFT_MPI=off",
            sign->variable, number_in(sign->variable), sign->cure);
    }
    return WEFT_OK;
}

weft_status weft_use_mpi(weft_sim *sim)
{
    const char *wanted = getenv("WEFT_MPI");
    if (wanted && !strcmp(wanted, "off"))
        return WEFT_OK;
    if (!wf_mpi_running() && !may_join())
        return check_alone(sim);
    weft_status status = wf_mpi_check_library(sim);
    if (status)
        return status;
    if (!wf_mpi_running()) {
        /* Hosts have threads, as the command does, and may hand a simulation from one to another. */
        int finalised, provided;
        MPI_Finalized(&finalised);
        if (finalised || MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided) != MPI_SUCCESS)
            return weft_raise(sim, WEFT_ERROR_USAGE, "MPI cannot be started");
        if (provided < MPI_THREAD_FUNNELED)
            weft_log(sim, "warning: this MPI does not support processes that have threads");
    }
    int processes;
    MPI_Comm_size(MPI_COMM_WORLD, &processes);
    status = processes == 1 ? check_alone(sim) : WEFT_OK;
    return status ? status : weft_use_communicator(sim, MPI_COMM_WORLD);
}

/* The socket on which MPICH speaks version 1 of PMI to its launcher, or -1 if it was built to do otherwise.
 */
static int launcher_socket(void)
{
    bool plain = has_default_pmi() && library_mentions("ch4:ucx") && !getenv("MPIR_CVAR_PMI_VERSION");
    return plain && getenv("PMI_FD") ? (int)number_in("PMI_FD") : -1;
}

static void meet_at_launcher(int socket, bool serving_mpi)
{
    static const char request[] = "cmd=barrier_in\n";
    if (send(socket, request, sizeof request - 1, MSG_NOSIGNAL) < 0)
        return;
    for (int found; serving_mpi && poll(&(struct pollfd){socket, POLLIN, 0}, 1, 1) <= 0;)
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, MPI_STATUS_IGNORE);
    for (char answer = 0; answer != '\n';) {
        ssize_t received = recv(socket, &answer, 1, 0);
        if (received == 0 || (received < 0 && errno != EINTR))
            return;
    }
}

/* Over UCX's TCP, MPI_Finalize flushes each connection and then stops answering. A process that answers a
 * flush from an earlier MPI call therefore waits for ever on its own. So nobody starts until all have left
 * MPI, which only a barrier outside MPI can tell. The first meeting lets the last messages through. */
void weft_end_mpi(void)
{
    if (!wf_mpi_running())
        return;
    int socket = launcher_socket();
    if (socket >= 0) {
        meet_at_launcher(socket, true);
        meet_at_launcher(socket, false);
    }
    MPI_Finalize();
}
