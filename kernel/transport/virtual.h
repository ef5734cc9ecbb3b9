/* The virtual cluster: ranks take turns in one process, the one with the least modelled clock first. */
#ifndef WF_VIRTUAL_H
#define WF_VIRTUAL_H

#include "base/node.h"
#include "transport/transport.h"

struct wf_cluster;

struct wf_cluster *wf_cluster_new(struct wf_memory *memory, const struct wf_options *options);
struct wf_transport *wf_cluster_transport(struct wf_cluster *cluster, int rank);
struct wf_clock *wf_cluster_clock(struct wf_cluster *cluster, int rank);

/* The rank whose turn it is, its clock moved up to when it wakes; -1 if all sleep for ever. */
int wf_cluster_next(struct wf_cluster *cluster);

/* Ends a turn. The rank runs again at `alarm`, or when something arrives for it. */
void wf_cluster_sleep(struct wf_cluster *cluster, int rank, double alarm);

/* The least stamp in any packet in flight. */
struct wf_stamp wf_cluster_in_flight(const struct wf_cluster *cluster);

#endif
