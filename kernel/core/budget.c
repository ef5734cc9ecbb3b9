/* Keeping memory bounded. History has an allowance even with no limit set. Near the limit every rank
 * stops running ahead; over it, all speculation is undone; and only if that is not enough the run fails. */
#include "core/schedule.h"
#include "core/sim.h"

static const double pressure_share = 0.7;
/* More history would let a rank get further ahead, but it falls out of the cache before it commits. */
enum { ALLOWED_PART = 8, LEAST_ALLOWANCE = 1 << 20, SMALL_CLUSTER = 16 };

static double limit_bytes(const struct wf_rank *rank)
{
    return rank->options->memory_mb > 0 ? rank->options->memory_mb * 0x1p20 : INFINITY;
}

/* What the host reserved is shared by the ranks of its process. */
static size_t in_use(const struct wf_rank *rank)
{
    return wf_in_use(&rank->memory) + wf_in_use(&rank->sim->memory) / rank->sim->ranks.count;
}

/* The grains that uncommitted records may pin. */
size_t wf_budget_allowance(const struct wf_rank *rank)
{
    if (rank->verdict.flags & WF_PRESSURE)
        return 0;
    size_t least = rank->ranks > SMALL_CLUSTER && rank->clock ? LEAST_ALLOWANCE / 4 : LEAST_ALLOWANCE;
    size_t share = wf_in_use(&rank->memory) / ALLOWED_PART;
    return (share > least ? share : least) / WF_GRAIN;
}

bool wf_budget_is_tight(const struct wf_rank *rank)
{
    return rank->options->memory_mb > 0 && (double)in_use(rank) >= pressure_share * limit_bytes(rank);
}

uint32_t wf_budget_flags(struct wf_rank *rank)
{
    size_t used = in_use(rank);
    if (used > rank->counters.peak_kernel_bytes)
        rank->counters.peak_kernel_bytes = used;
    if ((double)used > limit_bytes(rank))
        return WF_PRESSURE | WF_RECOVER;
    return (double)used > pressure_share * limit_bytes(rank) ? WF_PRESSURE : 0;
}

/* Only when nothing is speculative: what is left is what a sequential run would need too. */
void wf_budget_enforce(struct wf_rank *rank)
{
    if (!(wf_budget_flags(rank) & WF_RECOVER))
        return;
    wf_fossil_drop_all(rank);
    wf_schedule_sweep(rank);
    if (wf_budget_flags(rank) & WF_RECOVER)
        wf_fault(
            rank, WEFT_ERROR_MEMORY,
            "the model does not fit in the memory limit of %g MB: at time %.15g rank %d needs %.1f MB with "
            "nothing speculative",
            rank->options->memory_mb, rank->gvt.time, rank->index, (double)in_use(rank) * 0x1p-20);
}
