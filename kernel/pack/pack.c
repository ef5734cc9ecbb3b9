#include "pack/pack.h"

#include <string.h>

/* Called from a model's pack, so it must not jump out. */
void weft_write(weft_writer *writer, const void *data, size_t size)
{
    struct wf_bytes *bytes = &writer->bytes;
    if (size > bytes->capacity - bytes->count) {
        size_t capacity = 2 * bytes->capacity + size;
        char *items = wf_memory_resize(writer->memory, bytes->items, capacity);
        if (!items) {
            writer->out_of_memory = true;
            return;
        }
        *bytes = (struct wf_bytes){items, bytes->count, capacity};
    }
    if (size)
        memcpy(bytes->items + bytes->count, data, size);
    bytes->count += size;
}

bool weft_is_for_move(const weft_writer *writer)
{
    return writer->is_for_move;
}

void wf_writer_pad(weft_writer *writer)
{
    static const char zeros[WF_ENTRY_ALIGNMENT];
    weft_write(writer, zeros, wf_packed_padded(writer->bytes.count) - writer->bytes.count);
}

/* One that never speculates needs no save hooks, so only its destroy shows that it has hidden state. */
bool wf_type_can_pack(const weft_type *type)
{
    return type->pack || !(type->save || (type->never_speculates && type->destroy));
}

void wf_pack_object(weft_writer *writer, const weft_object *object)
{
    const struct wf_group *group = object->group;
    struct wf_packed entry = {WF_ENTRY_OBJECT, object->id, 0, object->core.sequence,
                              .core = {object->core.draws, object->core.digest, object->saving}};
    size_t start = writer->bytes.count;
    weft_write(writer, &entry, sizeof entry);
    if (group->type.pack)
        group->type.pack(group->context, object->id, object->state, writer);
    else
        weft_write(writer, object->state, group->type.state_size);
    if (writer->out_of_memory)
        return;
    entry.size = writer->bytes.count - start - sizeof entry;
    memcpy(writer->bytes.items + start, &entry, sizeof entry);
    wf_writer_pad(writer);
}

void wf_pack_event(weft_writer *writer, const struct wf_event *event)
{
    struct wf_packed entry = {
        event->is_timer ? WF_ENTRY_TIMER : WF_ENTRY_EVENT, event->receiver, event->size, event->sequence,
        .event = {event->time, event->step, event->sender, event->is_timer ? event->key : 0}};
    weft_write(writer, &entry, sizeof entry);
    weft_write(writer, event->data, event->size);
    wf_writer_pad(writer);
}

bool wf_unpack_object(weft_object *object, const struct wf_packed *entry, struct wf_stamp now)
{
    struct wf_call *call = object->call;
    const weft_type *type = &object->group->type;
    bool loaded = entry->size == type->state_size;
    if (type->unpack) {
        wf_call_begin(call, now, NULL);
        call->starting = call->safe = true;
        loaded = type->unpack(object, object->state, entry + 1, entry->size) && !call->sent;
        call->starting = false;
        if (object->failed) /* such as state that is over the memory limit */
            wf_fault(call->node, WEFT_ERROR_MODEL, "%s",
                     call->emissions.first ? call->emissions.last->data : "");
        wf_call_discard(call);
    } else if (loaded) {
        memcpy(object->state, entry + 1, entry->size);
    }
    object->core = (struct wf_core){entry->core.draws, entry->sequence, entry->core.digest};
    return loaded || call->node->status;
}

void wf_unpack_event(struct wf_timers *timers, weft_object *receiver, const struct wf_packed *entry)
{
    struct wf_event *event = wf_take(&timers->canceller->node->memory, sizeof *event + entry->size);
    *event = (struct wf_event){.time = entry->event.time,
                               .step = entry->event.step,
                               .sender = entry->event.sender,
                               .sequence = entry->sequence,
                               .receiver = entry->object,
                               .size = (uint32_t)entry->size};
    memcpy(event->data, entry + 1, entry->size);
    if (entry->kind == WF_ENTRY_TIMER) {
        event->is_timer = receiver->has_timers = true;
        event->key = entry->event.key;
        wf_timers_enter(timers, receiver, event->key, event);
    }
    wf_input_push(timers->canceller->input, event);
}
