#include "budget/budget.h"

#include "transport/reduction.h"

static const double pressure_share = 0.7;
/* More history would let a rank get further ahead, but it falls out of the cache before it commits. */
enum { ALLOWED_PART = 8, LEAST_ALLOWANCE = 1 << 20, SMALL_CLUSTER = 16 };
/* A safe call cannot wait for history to be undone, so that is only a small part of what is left. */
enum { HISTORY_COVER = 32 };
enum { GROWING_PART = 16, LEAST_GROWTH = 1 << 24, GROWTH_COVER = 4 };
/* Each stop lists every object, so a few ranks share this much growth rather than take more stops. */
enum { LEAST_JOINT_GROWTH = 1 << 27 };

static double limit_bytes(const struct wf_budget *budget)
{
    double megabytes = budget->node->options->memory_mb;
    return megabytes > 0 ? megabytes * 0x1p20 : INFINITY;
}

static struct wf_headroom *headroom_of(const struct wf_budget *budget)
{
    return &budget->node->memory.source->headroom;
}

size_t wf_budget_in_use(const struct wf_budget *budget)
{
    return wf_in_use(&budget->node->memory) + wf_in_use(budget->shared) / budget->sharers;
}

size_t wf_budget_allowance(const struct wf_budget *budget)
{
    const struct wf_node *node = budget->node;
    wf_headroom_review(headroom_of(budget));
    if (headroom_of(budget)->is_short)
        return 0;
    size_t least = node->ranks > SMALL_CLUSTER && node->clock ? LEAST_ALLOWANCE / 4 : LEAST_ALLOWANCE;
    size_t share = wf_in_use(&node->memory) / ALLOWED_PART;
    while (share > least && !wf_headroom_has(headroom_of(budget), HISTORY_COVER * budget->sharers * share))
        share /= 2;
    return (share > least ? share : least) / WF_GRAIN;
}

/* With no limit too, a large rank grows by only a part at a time: what moves is held twice on the way. */
double wf_budget_room(const struct wf_budget *budget)
{
    double used = (double)wf_budget_in_use(budget);
    double least = fmax((double)LEAST_JOINT_GROWTH / budget->node->ranks, LEAST_GROWTH);
    size_t growth = (size_t)fmax(used / GROWING_PART, least);
    while (growth && !wf_headroom_has(headroom_of(budget), GROWTH_COVER * growth))
        growth /= 2;
    return fmin(pressure_share * limit_bytes(budget) - used, (double)growth);
}

bool wf_budget_is_tight(const struct wf_budget *budget)
{
    return budget->node->options->memory_mb > 0 &&
           (double)wf_budget_in_use(budget) >= pressure_share * limit_bytes(budget);
}

bool wf_budget_is_exceeded(const struct wf_budget *budget)
{
    return (double)wf_budget_in_use(budget) > limit_bytes(budget);
}

void wf_budget_recovered(struct wf_budget *budget)
{
    if (budget->shortages_met != headroom_of(budget)->shortages)
        wf_memory_spare(&budget->node->memory);
    budget->shortages_met = headroom_of(budget)->shortages;
}

uint32_t wf_budget_flags(const struct wf_budget *budget)
{
    size_t used = wf_budget_in_use(budget);
    if (used > budget->node->counters.peak_kernel_bytes)
        budget->node->counters.peak_kernel_bytes = used;
    const struct wf_headroom *headroom = headroom_of(budget);
    if ((double)used > limit_bytes(budget) || budget->shortages_met != headroom->shortages)
        return WF_PRESSURE | WF_RECOVER;
    return headroom->is_short || (double)used > pressure_share * limit_bytes(budget) ? WF_PRESSURE : 0;
}
