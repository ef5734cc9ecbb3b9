/* The names that transport/mpi.c uses until it moves to mpi/. */
#include "host/sim.h"
#define wf_tally wf_reduction
#define wf_tally_merge wf_reduction_merge
#define object_count model.object_count
