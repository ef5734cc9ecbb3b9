/* The handler call in progress on a rank. What the handler sends and emits gathers here, and takes effect
 * only after it returns. */
#ifndef WF_CALL_H
#define WF_CALL_H

#include <stdatomic.h>

#include "base/node.h"
#include "object/object.h"

struct wf_call {
    struct wf_node *node;
    size_t object_count;
    _Atomic weft_id *running; /* for weft_running() */

    struct wf_stamp now;
    uint32_t next_step;       /* of a send for the same time */
    struct wf_record *record; /* NULL if the call cannot be undone */
    struct wf_event *sent, **sent_end;
    struct wf_emissions emissions;
    double charge;
    uint64_t spare_draw; /* the generator gives two words at a time */
    bool has_spare_draw, coasting, starting;

    WF_ARRAY(weft_event) bag;
    struct wf_event *draft;     /* the room from weft_payload(), until it is sent or the call ends */
    struct wf_block *rehearsed; /* blocks to hand out again in checking mode */
};

static inline void wf_call_begin(struct wf_call *call, struct wf_stamp now, struct wf_record *record)
{
    call->now = now;
    call->next_step = now.step + 1;
    call->record = record;
    call->sent = NULL;
    call->sent_end = &call->sent;
    call->emissions.first = NULL;
    call->charge = 0;
    call->has_spare_draw = false;
}

static inline void wf_call_drop_draft(struct wf_call *call)
{
    if (!call->draft)
        return;
    wf_give(&call->node->memory, call->draft, sizeof *call->draft + call->draft->size);
    call->draft = NULL;
}

/* Gives the object its event, or its bag of them. */
static inline void wf_call_handler(struct wf_call *call, weft_object *object, const struct wf_event *events)
{
    const weft_type *type = &object->group->type;
    if (object->failed)
        return;
    atomic_store_explicit(call->running, object->id, memory_order_relaxed);
    if (type->on_event) {
        weft_event view = wf_event_view(events);
        type->on_event(object, object->state, &view);
    } else {
        call->bag.count = 0;
        for (; events; events = events->next)
            WF_PUSH(&call->node->memory, call->bag, wf_event_view(events));
        type->on_bag(object, object->state, call->bag.items, call->bag.count);
    }
    wf_call_drop_draft(call);
}

#endif
