/* Handing each message that arrives to the mechanism that it is for. */
#ifndef WF_RECEIVE_H
#define WF_RECEIVE_H

#include "rank/rank.h"

/* Returns whether there were any. */
bool wf_rank_poll(struct wf_rank *rank);

#endif
