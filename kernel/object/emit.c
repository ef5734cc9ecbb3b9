/* A handler's outputs, warnings, failures and stops. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "object/ration.h"

static void add_emission(weft_object *self, weft_id object, enum wf_emission_kind kind, const void *data,
                         size_t size)
{
    WF_UNINTERRUPTED(call, self);
    if (call->coasting)
        return;
    struct wf_emission *emission = wf_ration_take(call, sizeof *emission, size, "an output");
    if (!emission)
        return;
    *emission =
        (struct wf_emission){.stamp = call->now, .object = object, .size = (uint32_t)size, .kind = kind};
    *(call->emissions.first ? &call->emissions.last->next : &call->emissions.first) = emission;
    call->emissions.last = emission;
    atomic_signal_fence(memory_order_seq_cst); /* linked first, so a crash on bad `data` loses no memory */
    if (size)
        memcpy(emission->data, data, size);
}

static void WEFT_PRINTF(3, 0)
    add_message(weft_object *self, enum wf_emission_kind kind, const char *format, va_list arguments)
{
    char text[WF_MESSAGE_SIZE];
    vsnprintf(text, sizeof text, format, arguments);
    add_emission(self, self->id, kind, text, strlen(text) + 1);
}

void weft_warn(weft_object *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_message(self, WF_WARNING, format, arguments);
    va_end(arguments);
}

void weft_fail(weft_object *self, const char *format, ...)
{
    if (self->failed)
        return;
    self->failed = true;
    va_list arguments;
    va_start(arguments, format);
    add_message(self, WF_FAILURE, format, arguments);
    va_end(arguments);
}

void weft_stop(weft_object *self)
{
    add_emission(self, self->id, WF_STOP, NULL, 0);
}

void weft_emit(weft_object *self, const void *data, size_t size)
{
    weft_emit_as(self, self->id, data, size);
}

void weft_emit_as(weft_object *self, weft_id object, const void *data, size_t size)
{
    if (object >= self->call->object_count)
        weft_fail(self, "an output names object %u, but there are only %zu", object,
                  self->call->object_count);
    else if (size > WF_LARGEST_PAYLOAD || (size && !data))
        weft_fail(self, "an output of %zu bytes has no data or is over 1 GiB", size);
    else
        add_emission(self, object, WF_OUTPUT, data, size);
}
