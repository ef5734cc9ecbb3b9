/* Committing what lies below GVT, and freeing the history that no rollback can need. */
#include "core/ledger.h"
#include "state/state.h"

enum { PREFETCH = 3, FEWEST_ENTRIES = 16 };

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
    *(kept ? &kept->older : &object->newest) = NULL;
}

void wf_fossil_drop_history(struct wf_rank *rank, weft_object *object)
{
    for (struct wf_record *record = object->uncommitted; record; record = record->newer) {
        wf_ledger_strike(rank, record);
        commit(rank, object, record);
    }
    object->uncommitted = NULL;
    drop_before(rank, object, NULL);
}

/* Only when nothing is speculative. */
void wf_fossil_drop_all(struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->mine.count; i++)
        wf_fossil_drop_history(rank, rank->mine.items[i]);
    rank->ledger.items = wf_resize(&rank->memory, rank->ledger.items, 0);
    rank->ledger.count = rank->ledger.capacity = 0;
}

/* History is cut at the last snapshot before GVT, not at GVT: coasting needs every call after that. An object
 * that may not save its next call keeps the snapshot even when all is committed. */
static inline void collect(struct wf_rank *rank, weft_object *object, struct wf_record *record)
{
    commit(rank, object, record);
    struct wf_record *next = object->uncommitted = record->newer;
    bool coasts_through = object->skips_saves && (!next || next->kind == WF_UNSAVED);
    if (!coasts_through)
        drop_before(rank, object, next);
    else if (record->kind != WF_UNSAVED)
        drop_before(rank, object, record);
}

/* Left as a call, the compiler would drop this for having no effect. An address that is not mapped would cost
 * a page walk, so the entry stands in for NULL. */
static inline __attribute__((always_inline)) void prefetch(const struct wf_ledger_entry *near)
{
    const struct wf_ledger_entry *far = near + PREFETCH;
    const char *record = far->record ? (const char *)far->record : (const char *)far;
    __builtin_prefetch(record, 1);
    __builtin_prefetch(record + WF_GRAIN, 1);
    __builtin_prefetch(far->events, 1);
    __builtin_prefetch(far->object, 1);
    __builtin_prefetch(&far->object->skips_saves);
    if (!near->record)
        return;
    const void *copy = near->record->sends.remote, *notes = near->record->notes;
    __builtin_prefetch(copy ? copy : near, 1);
    __builtin_prefetch(notes ? notes : near, 1);
}

void wf_fossil_collect(struct wf_rank *rank)
{
    struct wf_ledger_entry *entries = rank->ledger.items;
    size_t count = rank->ledger.count, kept = 0;
    struct wf_stamp gvt = rank->gvt;
    for (size_t i = 0; i < count; i++) {
        const struct wf_ledger_entry *entry = &entries[i];
        if (!entry->record)
            continue;
        if (entry->time > gvt.time || !wf_before(wf_event_stamp(entry->events), gvt)) {
            wf_ledger_put(rank, kept++, *entry);
            continue;
        }
        if (i + 2 * PREFETCH < count)
            prefetch(entry + PREFETCH);
        collect(rank, entry->object, entry->record);
    }
    rank->ledger.count = kept;
    rank->collected = gvt;
    rank->uncollected = 0;
}

/* Holes go first, or rollbacks would grow the ledger for as long as GVT stood still. */
void wf_ledger_make_room(struct wf_rank *rank)
{
    size_t kept = 0;
    for (size_t i = 0; i < rank->ledger.count; i++)
        if (rank->ledger.items[i].record)
            wf_ledger_put(rank, kept++, rank->ledger.items[i]);
    rank->ledger.count = kept;
    WF_RESERVE(&rank->memory, rank->ledger, kept + kept / 2 + FEWEST_ENTRIES);
}
