#include "rank/abandon.h"

#include "rank/run_call.h"

static void fail_safe_call(struct wf_rank *rank, weft_object *object, struct wf_record *record,
                           const char *why)
{
    struct wf_call *call = &rank->call;
    object->failed = false; /* an earlier failure went with the call's emissions */
    weft_fail(object, "%s", why);
    if (call->starting)
        return;
    if (record)
        wf_conclude_speculative(rank, object, record, 0);
    else
        wf_conclude_final(rank, object, call->input);
}

static void retract(struct wf_rank *rank, weft_object *object, struct wf_record *record)
{
    struct wf_event *events = rank->call.input;
    double time = events->time;
    rank->node.counters.calls_abandoned++;
    if (record) {
        wf_conclude_speculative(rank, object, record, 0);
        wf_rollback_for_straggler(&rank->rollback, object, events);
    } else {
        wf_input_push_all(&rank->input, events);
    }
    object->wary = true;
    object->last_time = time;
}

void wf_recover_from_abandoned(struct wf_rank *rank)
{
    struct wf_call *call = &rank->call;
    weft_object *object = call->object;
    const struct wf_group *group = object->group;
    char why[WF_MESSAGE_SIZE];
    if (call->starved)
        wf_headroom_doubt(&rank->node.memory.source->headroom);
    call->object = NULL;
    call->in_kernel = call->starved = false;
    wf_guard_explain(call, why);
    if (group->type.abandon)
        group->type.abandon(group->context);
    if (call->coasting) {
        wf_fault(&rank->node, WEFT_ERROR_MODEL,
                 "%s %u at time %.15g, on an event that it had handled before: %s", group->type.name,
                 object->id, call->now.time, why);
        call->coasting = false;
    }
    if (rank->node.status)
        return;
    wf_check_abandon(call, object);
    wf_call_discard(call);
    call->record = object->newest && object->newest->input == call->input ? object->newest : NULL;
    if (call->safe)
        fail_safe_call(rank, object, call->record, why);
    else
        retract(rank, object, call->record);
    if (rank->canceller.annihilated)
        wf_rollback_annihilated(&rank->rollback);
}
