/* Checking mode: each call is rehearsed, undone and made again, and the two must agree. */
#include "state/check.h"

#include "base/hash.h"
#include "state/saving.h"

/* Hidden state cannot be read, so for such types only what the handler does is compared. */
static uint64_t hash_state(const weft_object *object)
{
    const weft_type *type = &object->group->type;
    uint64_t hash = XXH3_64bits(object->state, type->save ? 0 : type->state_size);
    for (const struct wf_block *block = object->blocks; block; block = block->next)
        hash += XXH3_64bits(block->data, block->size); /* a sum, as undoing a free reorders the list */
    return hash;
}

static uint64_t hash_call(const struct wf_call *call, const weft_object *object)
{
    const struct wf_core *core = &object->core;
    uint64_t summary[] = {core->draws, core->sequence, core->digest, object->failed, hash_state(object)};
    uint64_t hash = XXH3_64bits(summary, sizeof summary);
    for (const struct wf_event *event = call->sent; event; event = event->next) {
        uint32_t address[] = {event->receiver, event->step};
        hash = XXH3_64bits_withSeed(address, sizeof address, hash);
        hash = XXH3_64bits_withSeed(&event->time, sizeof event->time, hash);
        hash = XXH3_64bits_withSeed(event->data, event->size, hash);
    }
    for (const struct wf_emission *output = call->emissions.first; output; output = output->next)
        hash = XXH3_64bits_withSeed(output->data, output->size, hash + output->stamp.step);
    return hash;
}

static void undo_rehearsal(struct wf_call *call, weft_object *object)
{
    wf_call_discard(call);
    wf_record_restore(call, object, call->record);
    wf_give(&call->node->memory, call->record, call->record->size);
    call->record = NULL;
}

static void free_rehearsed(struct wf_call *call)
{
    for (struct wf_block *block = call->rehearsed, *next; block; block = next) {
        next = block->next;
        wf_give(&call->node->memory, block, sizeof *block + block->size);
    }
    call->rehearsed = NULL;
}

/* What a rehearsal returns when undoing it left the state changed. */
enum { NOT_RESTORED = 0 };

uint64_t wf_check_rehearse(struct wf_call *call, weft_object *object, struct wf_event *events)
{
    bool logs = object->group->type.declares_writes && !object->group->type.save;
    uint64_t before = hash_state(object);
    struct wf_record *record = wf_record_new(call, object, logs ? WF_UNDO_LOG : WF_SNAPSHOT);
    wf_call_begin(call, wf_event_stamp(events), record);
    if (!record || call->starved)
        wf_call_abandon_unmade(call, object, events);
    wf_call_handler(call, object, events);
    uint64_t result = hash_call(call, object) | 1;
    undo_rehearsal(call, object);
    return hash_state(object) == before ? result : NOT_RESTORED;
}

void wf_check_compare(struct wf_call *call, weft_object *object, uint64_t rehearsal)
{
    if (rehearsal == NOT_RESTORED)
        weft_fail(object, "check failed: rolling the event back did not restore the state; a write was not "
                          "declared with weft_will_write");
    else if (rehearsal != (hash_call(call, object) | 1))
        weft_fail(object,
                  "check failed: the event gave another result when run again; the handler depends on "
                  "something that does not roll back, such as a global, unsaved memory or rand(), or on "
                  "bytes that were never set, such as a struct's padding");
    free_rehearsed(call);
}

void wf_check_abandon(struct wf_call *call, weft_object *object)
{
    if (call->record && !call->record->input)
        undo_rehearsal(call, object);
    free_rehearsed(call);
}
