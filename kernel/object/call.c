#include "object/call.h"

weft_id weft_self(const weft_object *self)
{
    return self->id;
}

void *weft_context(const weft_object *self)
{
    return self->group->context;
}

double weft_now(const weft_object *self)
{
    return self->call->now.time;
}

void weft_charge(weft_object *self, double events)
{
    if (events > 0 && isfinite(events))
        self->call->charge += events;
}

_Noreturn void wf_call_abandon(struct wf_call *call, int signal)
{
    call->signal = signal;
    call->in_kernel = true;
    siglongjmp(*call->escape, 1);
}

_Noreturn void wf_call_abandon_unmade(struct wf_call *call, weft_object *object, struct wf_event *events)
{
    call->object = object;
    call->input = events;
    wf_call_abandon(call, 0);
}

void wf_call_discard(struct wf_call *call)
{
    for (struct wf_event *event = call->sent, *next; event; event = next) {
        next = event->next;
        wf_event_free(&call->node->memory, event);
    }
    wf_emissions_free(&call->node->memory, call->emissions.first);
    wf_call_drop_draft(call);
    wf_call_begin(call, call->now, call->record);
}
