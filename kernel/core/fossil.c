/* Committing what lies below GVT, and freeing the history that no rollback can need. */
#include "state/state.h"

enum { PREFETCH = 4 };

void wf_commit_events(struct wf_rank *rank, const weft_object *object, const struct wf_event *events)
{
    const struct wf_group *group = object->group;
    for (; events && !rank->status; events = events->next) {
        weft_event view = wf_event_view(events);
        group->type.on_commit(group->context, object->id, &view);
    }
}

static inline void commit(struct wf_rank *rank, const weft_object *object, struct wf_record *record)
{
    for (const struct wf_event *event = record->events; event; event = event->next)
        rank->counters.events_committed++;
    if (object->group->type.on_commit)
        wf_commit_events(rank, object, record->events);
    for (struct wf_event *copy = record->sends.remote, *next; copy; copy = next) {
        next = copy->sibling;
        wf_event_free(&rank->memory, copy);
    }
    rank->speculative -= record->weight;
    if (record->outputs) {
        rank->speculative_outputs--;
        wf_output_commit(rank, record->outputs);
    }
}

/* Frees the committed records before `kept`, which may be NULL for all. */
static inline void drop_before(struct wf_rank *rank, weft_object *object, struct wf_record *kept)
{
    for (struct wf_record *record = object->oldest, *newer; record != kept; record = newer) {
        newer = record->newer;
        for (struct wf_event *event = record->events, *next; event; event = next) {
            next = event->next;
            wf_event_free(&rank->memory, event);
        }
        if (record->notes)
            wf_notes_drop(rank, object, record);
        wf_give(&rank->memory, record, record->size);
    }
    object->oldest = kept;
    if (kept) {
        kept->older = NULL;
    } else {
        object->newest = NULL;
        object->last_time = -INFINITY;
    }
}

void wf_fossil_drop_history(struct wf_rank *rank, weft_object *object)
{
    for (struct wf_record *record = object->uncommitted; record; record = record->newer)
        commit(rank, object, record);
    object->uncommitted = NULL;
    drop_before(rank, object, NULL);
}

static inline void collect_object(struct wf_rank *rank, weft_object *object)
{
    struct wf_record *first = object->uncommitted;
    for (; first && wf_before(wf_event_stamp(first->events), rank->gvt); first = first->newer)
        commit(rank, object, first);
    object->uncommitted = first;
    /* The cut is at the last snapshot before GVT, not at GVT: coasting needs every call after it. An
     * object that will not save its next call keeps that snapshot even when all is committed. */
    struct wf_record *kept = first, *last = object->newest;
    if (!first && last && (object->period > 1 || last->hint == WF_SKIP_NEXT))
        kept = last;
    while (kept && kept->kind == WF_UNSAVED)
        kept = kept->older;
    drop_before(rank, object, kept);
}

void wf_fossil_collect(struct wf_rank *rank)
{
    size_t still_active = 0;
    for (size_t i = 0; i < rank->active.count; i++) {
        weft_object *object = rank->active.items[i];
        if (i + PREFETCH < rank->active.count)
            __builtin_prefetch(rank->active.items[i + PREFETCH]->oldest);
        collect_object(rank, object);
        object->active = object->uncommitted;
        rank->active.items[still_active] = object;
        still_active += object->active;
    }
    rank->active.count = still_active;
    rank->collected = rank->gvt;
    rank->uncollected = 0;
}
