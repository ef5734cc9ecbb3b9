/* A rank's one non-blocking step: poll, run a batch of events, advance GVT, send, and collect fossils. */
#ifndef WF_STEP_H
#define WF_STEP_H

#include "rank/rank.h"

/* Returns whether anything happened. If not, nothing will before a packet comes or the alarm. */
bool wf_rank_step(struct wf_rank *rank);
double wf_rank_alarm(const struct wf_rank *rank);

#endif
