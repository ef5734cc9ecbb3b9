#include "rollback/rollback.h"

#include "cancel/lazy.h"
#include "state/saving.h"

/* The virtual cluster's price of undoing one event, in events. */
static const double undo_cost = 0.25;

/* Whether the call in `record` must be undone for `event` to be added to the history or taken from it. */
static bool is_affected(const weft_object *object, const struct wf_record *record,
                        const struct wf_event *event)
{
    const struct wf_event *first = record->input;
    if (!wf_same(wf_event_stamp(first), wf_event_stamp(event)))
        return wf_before(wf_event_stamp(event), wf_event_stamp(first));
    return object->group->type.on_bag || !wf_event_breaks_tie(first, event);
}

bool wf_is_straggler(const weft_object *object, const struct wf_event *event)
{
    /* Under lazy cancellation an event may have a twin with the same key. Neither is the other's straggler.
     */
    const struct wf_event *last = object->newest ? object->newest->input : NULL;
    return last && is_affected(object, object->newest, event) &&
           (object->group->type.on_bag || !wf_same(wf_event_stamp(last), wf_event_stamp(event)) ||
            wf_event_breaks_tie(event, last));
}

static void count_rollback(const struct wf_rollback *rollback, weft_object *object, size_t undone)
{
    struct wf_counters *counters = &rollback->node->counters;
    struct wf_tuning *tuning = wf_tuning_of(object);
    size_t bin = 0;
    for (size_t length = 1; length < undone && bin + 1 < WF_LENGTH_BINS; length *= 4)
        bin++;
    counters->rollback_lengths[bin]++;
    counters->rollbacks++;
    counters->events_rolled_back += undone;
    counters->longest_rollback = undone > counters->longest_rollback ? undone : counters->longest_rollback;
    tuning->rollbacks += tuning->rollbacks < UINT32_MAX;
    tuning->recent_rollbacks++;
    wf_spend(rollback->node, undo_cost * (double)undone);
    wf_throttler_on_rollback(rollback->throttler, object->local, undone);
}

static size_t count_sends(const struct wf_event *sends)
{
    size_t count = 0;
    for (; sends; sends = sends->sibling)
        count++;
    return count;
}

/* Undoes the object's calls from `first` on. */
static void undo(const struct wf_rollback *rollback, weft_object *object, struct wf_record *first, bool lazy,
                 const struct wf_event *straggler)
{
    struct wf_node *node = rollback->node;
    if (!object->uncommitted || wf_before(wf_event_stamp(first->input), *rollback->gvt)) {
        wf_fault(node, WEFT_ERROR_INTERNAL, "internal error: object %u rolled back below GVT", object->id);
        return;
    }
    /* Sends on the lazy queue may share sequence numbers with live ones, and a range could not tell them
     * apart. */
    bool as_ranges = node->options->antis == WF_ANTI_ONE && !lazy && !object->has_lazy_sends;
    struct wf_record *kept = first->older;
    size_t undone = 0;
    if (rollback->observer)
        rollback->observer(rollback->observer_context, object, first, straggler, lazy);
    wf_restore_before(object->call, object, first);
    for (struct wf_record *record = object->newest, *older; record != kept; record = older) {
        older = record->older;
        if (record->timer_changes)
            wf_timers_undo(rollback->timers, object, record);
        wf_throttler_on_sends_undone(rollback->throttler,
                                     count_sends(record->output.local) + count_sends(record->output.remote));
        if (lazy)
            wf_lazy_hold(rollback->canceller, object, record);
        wf_cancel_sends(rollback->canceller, &record->output, as_ranges);
        wf_fossils_strike(rollback->fossils, record);
        if (record->emissions)
            wf_release_withdraw(rollback->release, record->emissions);
        object->work -= record->work;
        node->counters.work_undone += record->work;
        for (struct wf_event *event = record->input; event; event = event->next, undone++)
            event->processed = false;
        wf_input_push_all(rollback->input, record->input);
        if (object->uncommitted == record)
            object->uncommitted = NULL;
        wf_give(&node->memory, record, record->size);
    }
    wf_cancel_send_ranges(rollback->canceller);
    object->newest = kept;
    *(kept ? &kept->newer : &object->oldest) = NULL;
    object->last_time = kept ? kept->input->time : -INFINITY;
    if (object->wary)
        wf_input_trust(rollback->input, object);
    count_rollback(rollback, object, undone);
}

static void undo_for(const struct wf_rollback *rollback, weft_object *object, const struct wf_event *event)
{
    struct wf_record *first = object->newest;
    while (first->older && is_affected(object, first->older, event))
        first = first->older;
    undo(rollback, object, first, wf_lazy_is_chosen(rollback->canceller, object),
         event->processed ? NULL : event);
}

static void cascade(const struct wf_rollback *rollback)
{
    struct wf_canceller *canceller = rollback->canceller;
    while (canceller->annihilated && !rollback->node->status) {
        struct wf_event *event = canceller->annihilated;
        weft_object *object = rollback->input->objects[event->receiver];
        canceller->annihilated = event->sibling;
        if (event->processed) {
            rollback->node->counters.secondary_rollbacks++;
            undo_for(rollback, object, event);
        }
        if (event->has_lazy_sends)
            wf_lazy_cancel(canceller, object, event);
    }
}

struct stopwatch {
    double start, coasting;
};

static struct stopwatch start_timing(const struct wf_node *node)
{
    return (struct stopwatch){wf_seconds(node), node->counters.coasting_seconds};
}

static void cascade_and_stop_timing(const struct wf_rollback *rollback, struct stopwatch watch)
{
    struct wf_node *node = rollback->node;
    cascade(rollback);
    node->counters.rollback_seconds +=
        wf_seconds(node) - watch.start - (node->counters.coasting_seconds - watch.coasting);
}

void wf_rollback_annihilated(const struct wf_rollback *rollback)
{
    cascade_and_stop_timing(rollback, start_timing(rollback->node));
}

void wf_rollback_for_straggler(const struct wf_rollback *rollback, weft_object *object,
                               const struct wf_event *straggler)
{
    struct stopwatch watch = start_timing(rollback->node);
    rollback->node->counters.primary_rollbacks++;
    undo_for(rollback, object, straggler);
    cascade_and_stop_timing(rollback, watch);
}

void wf_rollback_from(const struct wf_rollback *rollback, struct wf_stamp from)
{
    struct stopwatch watch = start_timing(rollback->node);
    for (size_t i = 0; i < rollback->residents->objects.count && !rollback->node->status; i++) {
        weft_object *object = rollback->residents->objects.items[i];
        struct wf_record *first = object->uncommitted;
        while (first && wf_before(wf_event_stamp(first->input), from))
            first = first->newer;
        if (first) {
            rollback->node->counters.primary_rollbacks++;
            undo(rollback, object, first, false, NULL);
        }
    }
    wf_lazy_cancel_all(rollback->canceller);
    cascade_and_stop_timing(rollback, watch);
}
