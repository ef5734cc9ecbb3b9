/* Keeping memory bounded. History has an allowance even with no limit set. Near the limit every rank
 * stops running ahead; over it, all speculation is undone; and only if that is not enough the run fails.
 * An allocator that is running out has the same effects; see base/headroom.h. */
#ifndef WF_BUDGET_H
#define WF_BUDGET_H

#include "base/node.h"

struct wf_budget {
    struct wf_node *node;
    const struct wf_memory *shared; /* what the host reserved, */
    size_t sharers;                 /* which the ranks of its process share */
    unsigned shortages_met;         /* of the process's, by undoing all speculation */
};

size_t wf_budget_in_use(const struct wf_budget *budget);

/* The grains that uncommitted records may pin, while no rank is near its limit. Ask before each batch. */
size_t wf_budget_allowance(const struct wf_budget *budget);

/* The bytes that it could take on and not be tight. */
double wf_budget_room(const struct wf_budget *budget);
bool wf_budget_is_tight(const struct wf_budget *budget);
bool wf_budget_is_exceeded(const struct wf_budget *budget);

/* Nothing speculative is left, so a shortage has been met: what that freed goes back to the allocator. */
void wf_budget_recovered(struct wf_budget *budget);

/* WF_PRESSURE and WF_RECOVER, as they apply. Also keeps the peak. */
uint32_t wf_budget_flags(const struct wf_budget *budget);

#endif
