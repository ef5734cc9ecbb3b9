/* One call of a handler, from saving the state to delivering what it sent. Inline, for the event loop. */
#ifndef WF_RUN_CALL_H
#define WF_RUN_CALL_H

#include "cancel/lazy.h"
#include "object/ration.h"
#include "rank/watch.h"
#include "state/check.h"
#include "state/saving.h"

/* Delivers what the call on `events` sent, entering it in `output` if the call can be undone. */
static inline __attribute__((always_inline)) void
wf_deliver(struct wf_rank *rank, weft_object *object, struct wf_event *events, struct wf_output_queue *output)
{
    const uint16_t *owners = rank->canceller.owners;
    if (wf_rhythms_follow(&rank->rhythms, object))
        wf_rhythms_settle(&rank->rhythms, &rank->call, object, events, output);
    else if (object->has_lazy_sends)
        wf_lazy_cancel_later(&rank->canceller,
                             wf_lazy_resolve(&rank->canceller, &rank->call, object, events, output));
    if (rank->watches_call)
        wf_watch_call(rank, object, events);
    for (struct wf_event *event = rank->call.sent, *next; event; event = next) {
        next = event->next;
        if (rank->keeps_all || owners[event->receiver] == rank->node.rank) {
            if (output) {
                event->sibling = output->local;
                output->local = event;
            }
            wf_input_push(&rank->input, event);
            continue;
        }
        wf_channels_send_event(&rank->channels, owners[event->receiver], event, !output);
        if (output) {
            event->sibling = output->remote;
            output->remote = event;
        } else {
            wf_channels_settle(&rank->channels, event);
        }
    }
    if (object->has_timers)
        wf_timers_update(&rank->timers, object, &rank->call, events);
}

static inline __attribute__((always_inline)) void wf_invoke(struct wf_rank *rank, weft_object *object,
                                                            struct wf_event *events, struct wf_record *record)
{
    struct wf_call *call = &rank->call;
    /* One that never speculates may do I/O, and so cannot be rehearsed. */
    bool checks = rank->node.options->check && !object->never_speculates;
    uint64_t rehearsal = checks ? wf_check_rehearse(call, object, events) : 0;
    wf_call_begin(call, wf_event_stamp(events), record);
    wf_call_handler(call, object, events);
    if (checks)
        wf_check_compare(call, object, rehearsal);
    wf_spend(&rank->node, 1 + call->charge);
}

static inline __attribute__((always_inline)) void wf_conclude_final(struct wf_rank *rank, weft_object *object,
                                                                    struct wf_event *events)
{
    rank->fossils.calls++;
    object->work += (float)(1 + rank->call.charge);
    wf_deliver(rank, object, events, NULL);
    if (rank->call.emissions.first)
        wf_release_commit(&rank->release, rank->call.emissions.first);
    if (object->group->type.on_commit)
        wf_fossils_announce(&rank->fossils, object, events);
    for (struct wf_event *next; events; events = next) {
        next = events->next;
        rank->node.counters.events_processed++;
        rank->node.counters.events_committed++;
        wf_event_free(&rank->node.memory, events);
    }
}

/* `taken` is the memory that the record and the call took. */
static inline __attribute__((always_inline)) void
wf_conclude_speculative(struct wf_rank *rank, weft_object *object, struct wf_record *record, size_t taken)
{
    for (struct wf_event *event = record->input; event; event = event->next) {
        event->processed = true;
        rank->node.counters.events_processed++;
    }
    object->work += record->work = (float)(1 + rank->call.charge);
    record->emissions = rank->call.emissions.first;
    if (record->emissions)
        wf_release_propose(&rank->release, record->emissions);
    wf_fossils_weigh(&rank->fossils, record, taken);
    wf_deliver(rank, object, record->input, &record->output);
}

/* Nothing can come before these events any more, so they commit as they run, as does all before them. */
static inline void wf_run_final(struct wf_rank *rank, weft_object *object, struct wf_event *events)
{
    if (object->newest)
        wf_fossils_drop_history(&rank->fossils, object);
    wf_invoke(rank, object, events, NULL);
    wf_conclude_final(rank, object, events);
}

static inline void wf_run_speculative(struct wf_rank *rank, weft_object *object, struct wf_event *events)
{
    struct wf_call *call = &rank->call;
    wf_fossils_reserve(&rank->fossils);
    size_t taken = rank->node.memory.taken;
    struct wf_record *record = wf_record_begin(call, object);
    if (record) {
        record->input = events;
        wf_fossils_enter(&rank->fossils, object, record);
        object->last_time = events->time;
    }
    if (!record || call->starved) {
        wf_call_begin(call, wf_event_stamp(events), record);
        wf_call_abandon_unmade(call, object, events);
    }
    call->in_use_before = wf_in_use(&rank->node.memory);
    wf_invoke(rank, object, events, record);
    taken = rank->node.memory.taken - taken;
    if ((taken > WF_SMALL_CALL && !wf_ration_was_kept(call)) ||
        (!wf_quota_covers(&rank->quota, taken) &&
         !wf_quota_admits(&rank->quota, call, rank->canceller.owners)))
        wf_call_abandon_unmade(call, object, events);
    wf_conclude_speculative(rank, object, record, taken);
    if (events->time > rank->progress.furthest_time)
        rank->progress.furthest_time = events->time;
}

#endif
