/* Undoing calls. A cascade is a loop over the rank's list of doomed events, never a recursion. */
#include "core/ledger.h"
#include "core/schedule.h"
#include "state/state.h"
#include "transport/channel.h"

/* The virtual cluster's price of undoing one event, in events. */
static const double undo_cost = 0.25;

/* Whether the call in `record` must be undone for `event` to be added to the history or taken from it. */
static bool is_affected(const weft_object *object, const struct wf_record *record,
                        const struct wf_event *event)
{
    const struct wf_event *first = record->events;
    if (!wf_same(wf_event_stamp(first), wf_event_stamp(event)))
        return wf_before(wf_event_stamp(event), wf_event_stamp(first));
    return object->group->type.on_bag || !wf_event_breaks_tie(first, event);
}

bool wf_is_straggler(const weft_object *object, const struct wf_event *event)
{
    /* Under lazy cancellation an event may have a twin with the same key. Neither is the other's straggler.
     */
    const struct wf_event *last = object->newest ? object->newest->events : NULL;
    return last && is_affected(object, object->newest, event) &&
           (object->group->type.on_bag || !wf_same(wf_event_stamp(last), wf_event_stamp(event)) ||
            wf_event_breaks_tie(event, last));
}

static void count_rollback(struct wf_rank *rank, weft_object *object, size_t undone)
{
    struct wf_counters *counters = &rank->counters;
    size_t bin = 0;
    for (size_t length = 1; length < undone && bin + 1 < WF_LENGTH_BINS; length *= 4)
        bin++;
    counters->rollback_lengths[bin]++;
    counters->rollbacks++;
    counters->events_rolled_back += undone;
    counters->longest_rollback = undone > counters->longest_rollback ? undone : counters->longest_rollback;
    rank->tuning[object->local].rollbacks += rank->tuning[object->local].rollbacks < UINT32_MAX;
    rank->tuning[object->local].recent_rollbacks++;
    wf_spend(rank, undo_cost * (double)undone);
    if (rank->throttle && rank->throttle->on_rollback)
        rank->throttle->on_rollback(rank->throttle_state, &rank->view, object->local, undone);
}

/* Undoes the object's calls from `first` on. */
static void undo(struct wf_rank *rank, weft_object *object, struct wf_record *first, bool lazy)
{
    if (!object->uncommitted || wf_before(wf_event_stamp(first->events), rank->gvt)) {
        wf_fault(rank, WEFT_ERROR_INTERNAL, "internal error: object %u rolled back below GVT", object->id);
        return;
    }
    /* Held sends may share sequence numbers with live ones, and a cut could not tell them apart. */
    bool by_cut = rank->options->antis == WF_ANTI_ONE && !lazy && !object->held;
    struct wf_record *kept = first->older;
    size_t undone = 0;
    wf_restore_before(rank, object, first);
    for (struct wf_record *record = object->newest, *older; record != kept; record = older) {
        older = record->older;
        if (lazy)
            wf_cancel_later(rank, object, record);
        wf_cancel_sends(rank, &record->sends, by_cut);
        rank->speculative -= record->weight;
        rank->speculative_outputs -= record->outputs != NULL;
        wf_output_discard(rank, record->outputs);
        for (struct wf_event *event = record->events; event; event = event->next, undone++)
            event->processed = false;
        wf_schedule_push_all(rank, record->events);
        if (object->uncommitted == record)
            object->uncommitted = NULL;
        wf_ledger_strike(rank, record);
        wf_give(&rank->memory, record, record->size);
    }
    wf_channel_send_cuts(rank);
    object->newest = kept;
    *(kept ? &kept->newer : &object->oldest) = NULL;
    object->last_time = kept ? kept->events->time : -INFINITY;
    count_rollback(rank, object, undone);
}

static void undo_for(struct wf_rank *rank, weft_object *object, const struct wf_event *event)
{
    struct wf_record *first = object->newest;
    while (first->older && is_affected(object, first->older, event))
        first = first->older;
    undo(rank, object, first, wf_cancel_is_lazy(rank, object));
}

static void cascade(struct wf_rank *rank)
{
    while (rank->doomed && !rank->status) {
        struct wf_event *event = rank->doomed;
        weft_object *object = rank->objects[event->receiver];
        rank->doomed = event->sibling;
        if (event->processed) {
            rank->counters.secondary_rollbacks++;
            undo_for(rank, object, event);
        }
        if (event->holds) {
            struct wf_sends sends = wf_held_take(rank, object, event);
            wf_cancel_sends(rank, &sends, false);
        }
    }
}

struct stopwatch {
    double start, coasting;
};

static struct stopwatch start_timing(const struct wf_rank *rank)
{
    return (struct stopwatch){wf_seconds(rank), rank->counters.coasting_seconds};
}

static void cascade_and_stop_timing(struct wf_rank *rank, struct stopwatch watch)
{
    cascade(rank);
    rank->counters.rollback_seconds +=
        wf_seconds(rank) - watch.start - (rank->counters.coasting_seconds - watch.coasting);
}

void wf_rollback_doomed(struct wf_rank *rank)
{
    cascade_and_stop_timing(rank, start_timing(rank));
}

void wf_rollback_for(struct wf_rank *rank, weft_object *object, const struct wf_event *straggler)
{
    struct stopwatch watch = start_timing(rank);
    rank->counters.primary_rollbacks++;
    undo_for(rank, object, straggler);
    cascade_and_stop_timing(rank, watch);
}

/* No GVT protocol expects a rank to go back unprompted, so this is only for the end of a leg. */
void wf_rollback_all(struct wf_rank *rank, struct wf_stamp from)
{
    struct stopwatch watch = start_timing(rank);
    for (size_t i = 0; i < rank->mine.count && !rank->status; i++) {
        weft_object *object = rank->mine.items[i];
        struct wf_record *first = object->uncommitted;
        while (first && wf_before(wf_event_stamp(first->events), from))
            first = first->newer;
        if (first) {
            rank->counters.primary_rollbacks++;
            undo(rank, object, first, false);
        }
        while (object->held) {
            struct wf_sends sends = wf_held_take(rank, object, object->held->cause);
            wf_cancel_sends(rank, &sends, false);
        }
    }
    cascade_and_stop_timing(rank, watch);
}
