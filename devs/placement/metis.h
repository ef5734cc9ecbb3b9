/* METIS 5, loaded only when it is asked for, so that nothing else needs it. */
#ifndef WD_METIS_H
#define WD_METIS_H

#include "weft.h"

/* Undirected, in compressed rows: each edge is listed once at each end, and none joins a vertex to itself. */
struct wd_graph {
    int32_t vertices;
    int32_t *first_edge; /* by vertex, and one more */
    int32_t *neighbors, *weights;
};

/* Cuts a graph into parts of about equal size, with little weight between them. */
weft_status wd_metis_cut(weft_sim *sim, const struct wd_graph *graph, int32_t parts, int32_t *part_of);

#endif
