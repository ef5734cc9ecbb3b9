/* Which MPI this build is for. MPICH and Open MPI share names but not types, so neither can stand in for the
 * other, and each has launchers of its own. */
#ifndef WF_MPI_LIBRARY_H
#define WF_MPI_LIBRARY_H

#include "weft_mpi.h"

#ifdef OPEN_MPI
#define WF_OPEN_MPI true
#define WF_MPI_NAME "Open MPI"
#else
#define WF_OPEN_MPI false
#define WF_MPI_NAME "MPICH"
#endif

/* An error if the program has bound MPI's names to the other library, whose first real call would crash. */
weft_status wf_mpi_check_library(weft_sim *sim);

#endif
