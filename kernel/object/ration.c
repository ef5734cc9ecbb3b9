#include "object/ration.h"

#include <unistd.h>

/* A ration is this, or what the rank already holds if that is more, but never over the memory limit. */
enum { LEAST_RATION = 1 << 26, LEAST_BLOCK_RATION = 1 << 28 };
/* A speculative request for more than this part of the machine's memory is not even tried. */
enum { SPECULATIVE_PART = 4 };

/* Jumping out of a handler skips its clean-up, so that is kept for one that shows no sign of returning: after
 * some millions of small requests, or thousands of large ones. */
enum { LEAST_REFUSAL = 1 << 8, MOST_REFUSAL = 1 << 20 };
static const uint64_t most_refused = UINT64_C(1) << 32;

static bool is_rationed(const struct wf_call *call)
{
    return !call->safe && !call->coasting;
}

void wf_call_starve(struct wf_call *call, size_t size, const char *purpose)
{
    if (!is_rationed(call)) {
        wf_fault(call->node, WEFT_ERROR_MEMORY, "out of memory: rank %d could not get %zu bytes for %s",
                 call->node->rank, size, purpose);
        return;
    }
    call->refused =
        (call->starved ? call->refused : 0) + LEAST_REFUSAL + (size < MOST_REFUSAL ? size : MOST_REFUSAL);
    call->starved = true;
    if (call->refused > most_refused && call->object)
        wf_call_abandon(call, 0);
}

static bool fits(const struct wf_call *call, size_t size, size_t least)
{
    size_t before = call->in_use_before, after = wf_in_use(&call->node->memory) + size;
    size_t growth = after > before ? after - before : 0;
    double limit = call->node->options->memory_mb * 0x1p20;
    return (growth <= least || growth <= before) && (limit <= 0 || (double)growth <= limit);
}

bool wf_ration_covers(const struct wf_call *call, size_t size)
{
    return !is_rationed(call) || (!call->starved && fits(call, size, LEAST_RATION));
}

/* One large block is no sign of a runaway, so only what came before it counts. Nor does saving the state. */
bool wf_ration_covers_block(const struct wf_call *call, size_t size)
{
    if (!is_rationed(call))
        return true;
    if (call->object && !fits(call, 0, LEAST_BLOCK_RATION))
        return false;
    return size <= LEAST_BLOCK_RATION ||
           size / (size_t)sysconf(_SC_PAGESIZE) <= (size_t)sysconf(_SC_PHYS_PAGES) / SPECULATIVE_PART;
}
