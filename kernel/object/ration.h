/* The memory that a call may take.
 *
 * A handler that runs too early may ask without end, or for more than can then be copied to another rank. To
 * wait until the allocator fails would leave nothing for the kernel, or for safe events. So a speculative
 * call has a ration, which is never more than a small part of what the allocator has left. One that wants
 * more is undone, and made again when it is safe. */
#ifndef WF_RATION_H
#define WF_RATION_H

#include "object/call.h"

/* Memory has run out. That faults the rank if the call is safe. Otherwise the call is abandoned when its
 * handler returns, or from here if it goes on asking. */
void wf_call_starve(struct wf_call *call, size_t size, const char *purpose);

/* After a refusal. A safe call gets the room if anything can be spared for it; otherwise it is starved. */
__attribute__((cold)) void *wf_ration_appeal(struct wf_call *call, size_t header, size_t size,
                                             const char *purpose);

/* Whether the call may add so many bytes of events, outputs or timers. */
bool wf_ration_covers(const struct wf_call *call, size_t size);

/* Whether it may have a block that the handler sees or depends on. This is the larger ration. */
bool wf_ration_covers_block(const struct wf_call *call, size_t size);

/* Blocks that pools have at hand are not checked one by one. So this is asked of a call that took more than
 * WF_SMALL_CALL bytes, before the kernel delivers what it sent. */
enum { WF_SMALL_CALL = 1 << 19 };
bool wf_ration_was_kept(const struct wf_call *call);

/* Room for an event or an output. If there is none, the call is starved. */
static inline void *wf_ration_take(struct wf_call *call, size_t header, size_t size, const char *purpose)
{
    struct wf_memory *memory = &call->node->memory;
    bool may = wf_is_at_hand(memory, header + size) || wf_ration_covers(call, size);
    void *room = may ? wf_try(memory, header + size) : NULL;
    return room ? room : wf_ration_appeal(call, header, size, purpose);
}

/* The same for such a block. */
static inline void *wf_ration_take_block(struct wf_call *call, size_t header, size_t size,
                                         const char *purpose)
{
    struct wf_memory *memory = &call->node->memory;
    bool may = size < PTRDIFF_MAX / 2 &&
               (wf_is_at_hand(memory, header + size) || wf_ration_covers_block(call, size));
    void *block = may ? wf_try(memory, header + size) : NULL;
    return block ? block : wf_ration_appeal(call, header, size, purpose);
}

#endif
