/* The memory that a call may take.
 *
 * A handler that runs too early may ask without end, or for more than can then be copied to another rank. To
 * wait until the allocator fails would leave nothing for the kernel, since pools do not shrink. So a
 * speculative call has a ration, and one that wants more is undone, and made again when it is safe. */
#ifndef WF_RATION_H
#define WF_RATION_H

#include "object/call.h"

/* Memory has run out. That faults the rank if the call is safe. Otherwise the call is abandoned when its
 * handler returns, or from here if it goes on asking. */
void wf_call_starve(struct wf_call *call, size_t size, const char *purpose);

/* Whether the call may add so many bytes of events, outputs or timers. */
bool wf_ration_covers(const struct wf_call *call, size_t size);

/* Whether it may have a block that the handler sees or depends on. This is the larger ration. */
bool wf_ration_covers_block(const struct wf_call *call, size_t size);

/* Room for an event or an output. If there is none, the call is starved. */
static inline void *wf_ration_take(struct wf_call *call, size_t header, size_t size, const char *purpose)
{
    struct wf_memory *memory = &call->node->memory;
    bool may = wf_is_at_hand(memory, header + size) || wf_ration_covers(call, size);
    void *room = may ? wf_try(memory, header + size) : NULL;
    if (!room)
        wf_call_starve(call, size, purpose);
    return room;
}

/* The same for such a block. */
static inline void *wf_ration_take_block(struct wf_call *call, size_t header, size_t size,
                                         const char *purpose)
{
    struct wf_memory *memory = &call->node->memory;
    bool may = size < PTRDIFF_MAX / 2 &&
               (wf_is_at_hand(memory, header + size) || wf_ration_covers_block(call, size));
    void *block = may ? wf_try(memory, header + size) : NULL;
    if (!block)
        wf_call_starve(call, size, purpose);
    return block;
}

#endif
