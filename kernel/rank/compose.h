/* Wiring a rank's mechanisms to each other. */
#ifndef WF_COMPOSE_H
#define WF_COMPOSE_H

#include "rank/rank.h"

/* Takes a rank whose node, model, controls and budget are set, and gives it the objects listed, with zeroed
 * state. `transport` is NULL on a lone rank. */
void wf_rank_compose(struct wf_rank *rank, struct wf_transport *transport, const weft_id *objects,
                     size_t count);

#endif
