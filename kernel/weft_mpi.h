/* For a host that owns MPI. */
#ifndef WEFT_MPI_H
#define WEFT_MPI_H

#include <mpi.h>

#include "weft.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Runs the simulation on the processes of `communicator`. Weft talks on a duplicate of it, which
 * weft_destroy() frees, so destroy before MPI_Finalize. Collective, before objects are added. The host
 * must use the MPI that Weft was built for, and MPI_THREAD_FUNNELED or more if it has threads. */
WEFT_API weft_status weft_use_communicator(weft_sim *sim, MPI_Comm communicator);

#ifdef __cplusplus
}
#endif
#endif
