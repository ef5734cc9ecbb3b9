/* What a handler may ask about its call. */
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
