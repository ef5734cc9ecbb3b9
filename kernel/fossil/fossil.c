#include "fossil/fossil.h"

#include "state/undo_log.h"

enum { PREFETCH = 3, FEWEST_ENTRIES = 16, NEW_PART = 4 };

void wf_fossils_announce(const struct wf_fossils *fossils, const weft_object *object,
                         const struct wf_event *events)
{
    const struct wf_group *group = object->group;
    for (; events && !fossils->node->status; events = events->next) {
        weft_event view = wf_event_view(events);
        group->type.on_commit(group->context, object->id, &view);
    }
}

static inline void commit(struct wf_fossils *fossils, const weft_object *object, struct wf_record *record)
{
    wf_fossils_strike(fossils, record);
    for (const struct wf_event *event = record->input; event; event = event->next)
        fossils->node->counters.events_committed++;
    if (object->group->type.on_commit)
        wf_fossils_announce(fossils, object, record->input);
    for (struct wf_event *copy = record->output.remote, *next; copy; copy = next) {
        next = copy->sibling;
        wf_event_free(&fossils->node->memory, copy);
    }
    if (record->emissions)
        wf_release_commit(fossils->release, record->emissions);
}

/* Frees the committed records before `kept`, which may be NULL for all. */
static inline void drop_before(struct wf_memory *memory, weft_object *object, struct wf_record *kept)
{
    for (struct wf_record *record = object->oldest, *newer; record != kept; record = newer) {
        newer = record->newer;
        for (struct wf_event *event = record->input, *next; event; event = next) {
            next = event->next;
            wf_event_free(memory, event);
        }
        if (record->undo_log)
            wf_undo_log_drop(object->call, object, record);
        wf_give(memory, record, record->size);
    }
    object->oldest = kept;
    *(kept ? &kept->older : &object->newest) = NULL;
}

void wf_fossils_drop_history(struct wf_fossils *fossils, weft_object *object)
{
    for (struct wf_record *record = object->uncommitted; record; record = record->newer)
        commit(fossils, object, record);
    object->uncommitted = NULL;
    drop_before(&fossils->node->memory, object, NULL);
}

void wf_fossils_drop_all(struct wf_fossils *fossils, const struct wf_residents *residents)
{
    for (size_t i = 0; i < residents->objects.count; i++)
        wf_fossils_drop_history(fossils, residents->objects.items[i]);
    fossils->uncommitted.items = wf_resize(&fossils->node->memory, fossils->uncommitted.items, 0);
    fossils->uncommitted.count = fossils->uncommitted.capacity = 0;
}

/* History is cut at the last snapshot before GVT, not at GVT: coasting forward needs every call after that.
 * An object that may not save its next call keeps the snapshot even when all is committed. */
static inline void collect(struct wf_fossils *fossils, weft_object *object, struct wf_record *record)
{
    commit(fossils, object, record);
    struct wf_record *next = object->uncommitted = record->newer;
    bool coasts_through = object->skips_saves && (!next || next->kind == WF_UNSAVED);
    if (!coasts_through)
        drop_before(&fossils->node->memory, object, next);
    else if (record->kind != WF_UNSAVED)
        drop_before(&fossils->node->memory, object, record);
}

/* Left as a call, the compiler would drop this for having no effect. An address that is not mapped would cost
 * a page walk, so the entry stands in for NULL. */
static inline __attribute__((always_inline)) void prefetch(const struct wf_uncommitted *near)
{
    const struct wf_uncommitted *far = near + PREFETCH;
    const char *record = far->record ? (const char *)far->record : (const char *)far;
    __builtin_prefetch(record, 1);
    __builtin_prefetch(record + WF_GRAIN, 1);
    __builtin_prefetch(far->input, 1);
    __builtin_prefetch(far->object, 1);
    __builtin_prefetch(&far->object->saving);
    if (!near->record)
        return;
    const void *copy = near->record->output.remote, *undo_log = near->record->undo_log;
    __builtin_prefetch(copy ? copy : near, 1);
    __builtin_prefetch(undo_log ? undo_log : near, 1);
}

static inline void keep(struct wf_fossils *fossils, size_t index, struct wf_uncommitted entry)
{
    entry.record->uncommitted_index = (uint32_t)index;
    fossils->uncommitted.items[index] = entry;
}

/* A collection reads the whole list, so it waits until a fair part of that is new. */
bool wf_fossils_are_ripe(const struct wf_fossils *fossils)
{
    return NEW_PART * fossils->calls >= fossils->uncommitted.count;
}

void wf_fossils_collect(struct wf_fossils *fossils, struct wf_stamp gvt)
{
    const struct wf_uncommitted *entries = fossils->uncommitted.items;
    size_t count = fossils->uncommitted.count, kept = 0;
    for (size_t i = 0; i < count; i++) {
        const struct wf_uncommitted *entry = &entries[i];
        if (!entry->record)
            continue;
        if (entry->time > gvt.time || !wf_before(wf_event_stamp(entry->input), gvt)) {
            keep(fossils, kept++, *entry);
            continue;
        }
        if (i + 2 * PREFETCH < count)
            prefetch(entry + PREFETCH);
        collect(fossils, entry->object, entry->record);
    }
    fossils->uncommitted.count = kept;
    fossils->collected = gvt;
    fossils->calls = 0;
}

/* Holes go first, or rollbacks would grow the list for as long as GVT stood still. */
void wf_fossils_make_room(struct wf_fossils *fossils)
{
    size_t kept = 0;
    for (size_t i = 0; i < fossils->uncommitted.count; i++)
        if (fossils->uncommitted.items[i].record)
            keep(fossils, kept++, fossils->uncommitted.items[i]);
    fossils->uncommitted.count = kept;
    WF_RESERVE(&fossils->node->memory, fossils->uncommitted, kept + kept / 2 + FEWEST_ENTRIES);
}

struct wf_stamp wf_fossils_least(const struct wf_fossils *fossils)
{
    struct wf_stamp least = WF_NEVER;
    for (size_t i = 0; i < fossils->uncommitted.count; i++)
        if (fossils->uncommitted.items[i].record)
            least = wf_earlier(least, wf_event_stamp(fossils->uncommitted.items[i].input));
    return least;
}

struct wf_stamp wf_fossils_first_output(const struct wf_fossils *fossils)
{
    struct wf_stamp earliest = WF_NEVER;
    for (size_t i = 0; fossils->emitting && i < fossils->uncommitted.count; i++) {
        const struct wf_uncommitted *entry = &fossils->uncommitted.items[i];
        if (!entry->record || entry->time >= earliest.time)
            continue;
        for (const struct wf_emission *emission = entry->record->emissions; emission;
             emission = emission->next)
            if (emission->kind == WF_OUTPUT)
                earliest = wf_end_of(emission->stamp.time);
    }
    return earliest;
}
