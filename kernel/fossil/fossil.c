#include "fossil/fossil.h"

#include "base/mode.h"
#include "state/undo_log.h"

enum { PREFETCH = 3, FEWEST_ENTRIES = 16, NEW_PART = 4 };
/* A collection is futile if it keeps this many times what it takes out. So many in a row empty the list. */
enum { FUTILE_RATIO = 16, MOST_FUTILE = 8 };

void wf_fossils_announce(const struct wf_fossils *fossils, const weft_object *object,
                         const struct wf_event *events)
{
    const struct wf_group *group = object->group;
    WF_IN_HOST_MODE(fossils->node->memory.source);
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
        wf_channels_settle(fossils->release->channels, copy);
    }
    if (record->timer_changes)
        wf_timers_commit(fossils->timers, record);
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
    fossils->distant.items = wf_resize(&fossils->node->memory, fossils->distant.items, 0);
    fossils->distant.count = fossils->distant.capacity = fossils->distant_holes = 0;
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
    __builtin_prefetch(near->input->next ? near->input->next : near->input, 1);
    __builtin_prefetch(copy ? copy : near, 1);
    __builtin_prefetch(undo_log ? undo_log : near, 1);
}

static inline void keep(struct wf_fossils *fossils, size_t index, struct wf_uncommitted entry)
{
    entry.record->uncommitted_index = (uint32_t)index;
    fossils->uncommitted.items[index] = entry;
}

static void put_distant(struct wf_fossils *fossils, size_t index, struct wf_distant entry)
{
    fossils->distant.items[index] = entry;
    if (entry.record)
        entry.record->uncommitted_index = (uint32_t)index | WF_IN_HEAP;
}

static void push_distant(struct wf_fossils *fossils, struct wf_distant entry)
{
    WF_RESERVE(&fossils->node->memory, fossils->distant, fossils->distant.count + 1);
    const struct wf_distant *heap = fossils->distant.items;
    size_t at = fossils->distant.count++;
    for (; at && wf_before(entry.stamp, heap[(at - 1) / 2].stamp); at = (at - 1) / 2)
        put_distant(fossils, at, heap[(at - 1) / 2]);
    put_distant(fossils, at, entry);
}

/* The first entry is a hole. */
static void pop_distant(struct wf_fossils *fossils)
{
    const struct wf_distant *heap = fossils->distant.items;
    size_t count = --fossils->distant.count, at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += wf_before(heap[child + 1].stamp, heap[child].stamp);
        if (!wf_before(heap[child].stamp, heap[count].stamp))
            break;
        put_distant(fossils, at, heap[child]);
    }
    put_distant(fossils, at, heap[count]);
    fossils->distant_holes--;
}

static void move_list_to_heap(struct wf_fossils *fossils)
{
    if (2 * fossils->distant_holes > fossils->distant.count) {
        size_t count = fossils->distant.count;
        fossils->distant.count = fossils->distant_holes = 0;
        for (size_t i = 0; i < count; i++)
            if (fossils->distant.items[i].record)
                push_distant(fossils, fossils->distant.items[i]);
    }
    for (size_t i = 0; i < fossils->uncommitted.count; i++) {
        const struct wf_uncommitted *entry = &fossils->uncommitted.items[i];
        push_distant(fossils,
                     (struct wf_distant){entry->record, entry->object, wf_event_stamp(entry->input)});
    }
    fossils->uncommitted.count = fossils->futile = 0;
}

/* The heap does not order one object's records of one stamp, so they are taken from the object. */
static void collect_distant(struct wf_fossils *fossils, struct wf_stamp gvt)
{
    while (fossils->distant.count) {
        const struct wf_distant *first = fossils->distant.items;
        if (!first->record)
            pop_distant(fossils);
        else if (wf_before(first->stamp, gvt))
            collect(fossils, first->object, first->object->uncommitted);
        else
            return;
    }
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
    collect_distant(fossils, gvt);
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
    fossils->futile = kept > FUTILE_RATIO * (count - kept + FEWEST_ENTRIES) ? fossils->futile + 1 : 0;
    if (fossils->futile == MOST_FUTILE)
        move_list_to_heap(fossils);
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

static bool has_output(const struct wf_record *record)
{
    for (const struct wf_emission *emission = record->emissions; emission; emission = emission->next)
        if (emission->kind == WF_OUTPUT)
            return true;
    return false;
}

static struct wf_stamp least_distant(const struct wf_fossils *fossils, size_t at, struct wf_stamp least,
                                     bool with_output)
{
    if (at >= fossils->distant.count || !wf_before(fossils->distant.items[at].stamp, least))
        return least;
    const struct wf_distant *entry = &fossils->distant.items[at];
    if (entry->record && (!with_output || has_output(entry->record)))
        return entry->stamp;
    return least_distant(fossils, 2 * at + 2, least_distant(fossils, 2 * at + 1, least, with_output),
                         with_output);
}

static struct wf_stamp least_record(const struct wf_fossils *fossils, bool with_output)
{
    struct wf_stamp least = WF_NEVER;
    for (size_t i = 0; i < fossils->uncommitted.count; i++) {
        const struct wf_uncommitted *entry = &fossils->uncommitted.items[i];
        if (entry->record && entry->time <= least.time && (!with_output || has_output(entry->record)))
            least = wf_earlier(least, wf_event_stamp(entry->input));
    }
    return least_distant(fossils, 0, least, with_output);
}

struct wf_stamp wf_fossils_least(const struct wf_fossils *fossils)
{
    return least_record(fossils, false);
}

struct wf_stamp wf_fossils_first_output(const struct wf_fossils *fossils)
{
    return fossils->emitted ? wf_end_of(least_record(fossils, true).time) : WF_NEVER;
}
