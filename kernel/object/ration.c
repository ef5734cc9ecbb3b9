#include "object/ration.h"

#include <stdio.h>
#include <unistd.h>

/* A ration is this, or what the rank already holds if that is more, but never over the memory limit. */
enum { LEAST_RATION = 1 << 26, LEAST_BLOCK_RATION = 1 << 28 };
/* A speculative request for more than this part of the machine's memory is not even tried. */
enum { SPECULATIVE_PART = 4 };
/* The allocator must have so many times what a call takes. Events are copied on their way to another rank. */
enum { EVENT_COVER = 16, BLOCK_COVER = 8 };

/* Jumping out of a handler skips its clean-up, so that is kept for one that shows no sign of returning: after
 * some millions of small requests, or thousands of large ones. */
enum { LEAST_REFUSAL = 1 << 8, MOST_REFUSAL = 1 << 20 };
static const uint64_t most_refused = UINT64_C(1) << 32;

static bool is_rationed(const struct wf_call *call)
{
    return !call->safe && !call->coasting;
}

static void fail_for_memory(const struct wf_call *call, size_t size, const char *purpose)
{
    char amount[32] = "room", name[WF_MESSAGE_SIZE / 4] = "the kernel";
    if (size)
        snprintf(amount, sizeof amount, "%zu bytes", size);
    if (call->object)
        weft_describe(call->node->sim, call->object->id, name, sizeof name);
    wf_fault(call->node, WEFT_ERROR_MEMORY,
             "out of memory: rank %d could not get %s for %s, in %s at time %.15g", call->node->rank, amount,
             purpose, name, call->now.time);
}

void wf_call_starve(struct wf_call *call, size_t size, const char *purpose)
{
    if (!is_rationed(call)) {
        fail_for_memory(call, size, purpose);
        return;
    }
    call->refused =
        (call->starved ? call->refused : 0) + LEAST_REFUSAL + (size < MOST_REFUSAL ? size : MOST_REFUSAL);
    call->starved = true;
    if (call->refused > most_refused && call->object)
        wf_call_abandon(call, 0);
}

void weft_out_of_memory(weft_object *self)
{
    WF_UNINTERRUPTED(call, self);
    wf_call_starve(call, 0, "a handler's scratch");
}

void *wf_ration_appeal(struct wf_call *call, size_t header, size_t size, const char *purpose)
{
    bool may = !is_rationed(call) && !call->node->status && size < PTRDIFF_MAX / 2;
    void *room = may ? wf_try_harder(&call->node->memory, header + size) : NULL;
    if (!room)
        wf_call_starve(call, size, purpose);
    return room;
}

/* What the call will have taken, with so many bytes more. */
static size_t growth_with(const struct wf_call *call, size_t size)
{
    size_t after = wf_in_use(&call->node->memory) + size;
    return after > call->in_use_before ? after - call->in_use_before : 0;
}

static bool has_cover(const struct wf_call *call, size_t growth, size_t cover)
{
    return growth < PTRDIFF_MAX / cover &&
           wf_headroom_has(&call->node->memory.source->headroom, cover * growth);
}

static bool fits(const struct wf_call *call, size_t size, size_t least)
{
    size_t before = call->in_use_before, growth = growth_with(call, size);
    double limit = call->node->options->memory_mb * 0x1p20;
    return (growth <= least || growth <= before) && (limit <= 0 || (double)growth <= limit);
}

bool wf_ration_covers(const struct wf_call *call, size_t size)
{
    return !is_rationed(call) || (!call->starved && fits(call, size, LEAST_RATION) &&
                                  has_cover(call, growth_with(call, size), EVENT_COVER));
}

/* One large block is no sign of a runaway, so only what came before it counts. Nor does saving the state. */
bool wf_ration_covers_block(const struct wf_call *call, size_t size)
{
    if (!is_rationed(call))
        return true;
    if (call->object && !fits(call, 0, LEAST_BLOCK_RATION))
        return false;
    if (size > LEAST_BLOCK_RATION &&
        size / (size_t)sysconf(_SC_PAGESIZE) > (size_t)sysconf(_SC_PHYS_PAGES) / SPECULATIVE_PART)
        return false;
    return has_cover(call, call->object ? growth_with(call, size) : size, BLOCK_COVER);
}

bool wf_ration_was_kept(const struct wf_call *call)
{
    return !is_rationed(call) || has_cover(call, growth_with(call, 0), BLOCK_COVER);
}
