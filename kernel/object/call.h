/* The handler call in progress on a rank. What the handler sends and emits gathers here, and takes effect
 * only after it returns. */
#ifndef WF_CALL_H
#define WF_CALL_H

#include <stdatomic.h>

#include "base/node.h"
#include "object/object.h"

/* To set `timer` under `key`, or with NULL only to withdraw the pending one. */
struct wf_timer_request {
    uint64_t key;
    struct wf_event *timer;
};

struct wf_call {
    struct wf_node *node;
    struct wf_residents *residents;
    size_t object_count;
    uint64_t seed;            /* the options', kept at hand as a handler's branches wait for its draws */
    _Atomic weft_id *running; /* for weft_running() */

    struct wf_stamp now;
    uint32_t next_step;       /* of a send for the same time */
    struct wf_record *record; /* NULL if the call cannot be undone */
    struct wf_event *sent, **sent_end;
    struct wf_emissions emissions;
    WF_ARRAY(struct wf_timer_request) timer_requests;
    double charge;
    uint64_t spare_draw; /* the generator gives two words at a time */
    bool has_spare_draw, coasting, starting;
    bool safe; /* nothing can come before its events, whether or not it has a record */

    /* For cutting a call short; see rank/abandon.h. */
    weft_object *volatile object; /* while its handler runs */
    struct wf_event *input;
    volatile bool in_kernel; /* the handler is in a function here that must not be interrupted */
    bool starved;            /* it is not safe, and memory ran out */
    int signal;              /* that ended it, or 0 */
    sigjmp_buf *escape;
    size_t in_use_before; /* the rank's memory as a speculative call began; see object/ration.h */
    uint64_t refused;     /* a measure of what it has asked for in vain */

    WF_ARRAY(weft_event) bag;   /* only room, so its count stays 0 */
    struct wf_event *draft;     /* the room from weft_payload(), until it is sent or the call ends */
    struct wf_block *rehearsed; /* blocks to hand out again in checking mode */
};

/* Jumps to `escape`, from the handler of `call->object`. Safe in a signal handler. */
_Noreturn void wf_call_abandon(struct wf_call *call, int signal);

/* The same from outside the handler, as when the state could not be saved. */
_Noreturn void wf_call_abandon_unmade(struct wf_call *call, weft_object *object, struct wf_event *events);

/* Frees all that the call has sent and emitted. */
void wf_call_discard(struct wf_call *call);

static inline struct wf_tuning *wf_tuning_of(const weft_object *object)
{
    return &object->call->residents->tuning.items[object->local];
}

static inline struct wf_call *wf_call_enter_kernel(struct wf_call *call)
{
    call->in_kernel = true;
    atomic_signal_fence(memory_order_seq_cst);
    return call;
}

static inline void wf_call_leave_kernel(struct wf_call *const *call)
{
    atomic_signal_fence(memory_order_seq_cst);
    (*call)->in_kernel = false;
}

/* Declares `call`, and keeps the guard from interrupting the rest of the block. */
#define WF_UNINTERRUPTED(call, self)                                                                         \
    __attribute__((cleanup(wf_call_leave_kernel))) struct wf_call *const call =                              \
        wf_call_enter_kernel((self)->call)

static inline void wf_call_begin(struct wf_call *call, struct wf_stamp now, struct wf_record *record)
{
    call->now = now;
    call->next_step = now.step + 1;
    call->record = record;
    call->sent = NULL;
    call->sent_end = &call->sent;
    call->emissions.first = NULL;
    call->timer_requests.count = 0;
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
static inline void wf_call_handler(struct wf_call *call, weft_object *object, struct wf_event *events)
{
    const weft_type *type = &object->group->type;
    if (object->failed)
        return;
    atomic_store_explicit(call->running, object->id, memory_order_relaxed);
    call->input = events;
    if (type->on_event) {
        weft_event view = wf_event_view(events);
        call->object = object;
        type->on_event(object, object->state, &view);
    } else {
        size_t count = 0;
        for (; events; events = events->next) {
            WF_RESERVE(&call->node->memory, call->bag, count + 1);
            call->bag.items[count++] = wf_event_view(events);
        }
        call->object = object;
        type->on_bag(object, object->state, call->bag.items, count);
    }
    if (call->starved)
        wf_call_abandon(call, 0);
    call->object = NULL;
    wf_call_drop_draft(call);
}

#endif
