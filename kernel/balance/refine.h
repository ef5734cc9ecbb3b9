/* The built-in balancer's way with a model of few objects, each of which is a fair part of a rank's load.
 *
 * There the best division may take a swap, or the move of a whole group, and each stream of events that it
 * cuts costs both ranks. So every survey gets a trial plan, by Kernighan and Lin's method, and the run stops
 * only when it has lost more by not following those than stopping and moving would cost. */
#ifndef WF_REFINE_H
#define WF_REFINE_H

#include "weft_protocol.h"

/* Zeroed to begin with. */
struct wf_refining {
    double regrets[WEFT_FEW_OBJECTS]; /* by rank: what trial plans would have saved it, since one last would
                                         not */
    uint8_t wanted[WEFT_FEW_OBJECTS]; /* by id: 1 + the rank that the latest trial plan moves it to, or 0 */
    double waited;                    /* since the last plan */
    unsigned backoff;
};

bool wf_refining_is_due(struct wf_refining *refining, const weft_balance_view *view);

/* Gives the trial plan that made the stop due. */
void wf_refining_plan(struct wf_refining *refining, const weft_load *objects, size_t count, int *targets);

#endif
