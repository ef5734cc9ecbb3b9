/* The built-in balancer's way with a model of few objects, each of which is a fair part of a rank's load.
 *
 * There the best division may take a swap, or the move of a whole group, and each stream of events that it
 * cuts costs both ranks. So every survey gets a trial plan, by Kernighan and Lin's method, and the run stops
 * only when it has lost more by not following those than stopping and moving would cost. */
#ifndef WF_REFINE_H
#define WF_REFINE_H

#include "weft_protocol.h"

/* What trial plans would have saved a rank, in the surveys since one last would not. */
struct wf_regret {
    double seconds;
    unsigned surveys;
};

/* Zeroed to begin with. */
struct wf_refining {
    struct wf_regret regrets[WEFT_FEW_OBJECTS];
    double waited; /* since the last plan */
    unsigned backoff;
};

bool wf_refining_is_due(struct wf_refining *refining, const weft_balance_view *view);
void wf_refining_plan(struct wf_refining *refining, const weft_balance_view *view, const weft_load *objects,
                      size_t count, int *targets);

#endif
