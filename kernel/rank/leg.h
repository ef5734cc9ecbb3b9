/* A run is a series of legs. Each carries the committed time up to a goal, and ends with the ranks draining
 * the network, so between legs nothing is in flight and the protocols start afresh.
 *
 * Every report is capped at the leg's goal, which is the end of some time or a step that the host named. An
 * estimate that has reached it is the end of the leg, so termination needs no protocol of its own. */
#ifndef WF_LEG_H
#define WF_LEG_H

#include "rank/rank.h"

enum { WF_STOPPING = WF_PAUSE | WF_RECOVER | WF_BALANCE }; /* the flags that end a leg early */

/* Leaves the rank waiting for a request, with everything up to `granted` committed. */
void wf_leg_reset(struct wf_rank *rank, struct wf_stamp granted);

void wf_leg_begin(struct wf_rank *rank, struct wf_stamp until, bool stop_at_output);

/* A leg that goes nowhere, and only undoes speculation. */
void wf_leg_settle(struct wf_rank *rank);

void wf_leg_apply(struct wf_rank *rank, const struct wf_report *estimate);

/* Objects have come or gone, between legs. */
void wf_leg_renumber(struct wf_rank *rank);

/* A step of the drain, or of moving objects after it. Returns whether anything happened. */
bool wf_leg_drain(struct wf_rank *rank);

#endif
