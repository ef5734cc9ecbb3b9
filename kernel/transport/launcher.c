/* Starting and ending MPI, for a host that leaves that to Weft. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "transport/transport.h"
#include "weft_mpi.h"

bool wf_mpi_running(void)
{
    int started, finalised;
    MPI_Initialized(&started);
    MPI_Finalized(&finalised);
    return started && !finalised;
}

weft_status weft_use_mpi(weft_sim *sim)
{
    if (!wf_mpi_running()) {
        int finalised;
        if (!getenv("PMI_RANK") && !getenv("PMI_ID") && !getenv("PMIX_RANK"))
            return WEFT_OK;
        MPI_Finalized(&finalised);
        if (finalised || MPI_Init(NULL, NULL) != MPI_SUCCESS)
            return weft_raise(sim, WEFT_ERROR_USAGE, "MPI cannot be started");
    }
    return weft_use_communicator(sim, MPI_COMM_WORLD);
}

/* The socket on which MPICH speaks version 1 of PMI to its launcher, or -1 if it was built to do otherwise.
 */
static int launcher_socket(void)
{
    char library[MPI_MAX_LIBRARY_VERSION_STRING];
    int length;
    MPI_Get_library_version(library, &length);
    const char *number = getenv("PMI_FD");
    bool plain =
        strstr(library, "ch4:ucx") && !strstr(library, "--with-pmi") && !getenv("MPIR_CVAR_PMI_VERSION");
    return number && plain ? (int)strtol(number, NULL, 10) : -1;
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
