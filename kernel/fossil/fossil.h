/* Fossil collection: committing what lies below GVT, and freeing the history that no rollback can need.
 *
 * A rank's uncommitted records are listed in the order made, so that a collection runs down one array and
 * can prefetch, where each object's own list would have it chase pointers. Records that stay far ahead of GVT
 * move from there to a heap, so that it does not keep walking what it cannot collect.
 *
 * Invariant: each uncommitted record has one entry, at its `uncommitted_index`, and an object's entries in
 * the list are in the order of its history, after any in the heap. A record that is undone, or commits out of
 * turn, leaves a hole. */
#ifndef WF_FOSSIL_H
#define WF_FOSSIL_H

#include "object/call.h"
#include "release/release.h"
#include "timer/timer.h"

struct wf_uncommitted {
    struct wf_record *record; /* NULL in a hole */
    weft_object *object;
    const struct wf_event *input;
    double time;
};

struct wf_distant {
    struct wf_record *record; /* NULL in a hole */
    weft_object *object;
    struct wf_stamp stamp;
};

#define WF_IN_HEAP (UINT32_C(1) << 31) /* marks an `uncommitted_index` */

struct wf_fossils {
    struct wf_node *node;
    struct wf_release *release;
    struct wf_timers *timers;
    WF_ARRAY(struct wf_uncommitted) uncommitted;
    WF_ARRAY(struct wf_distant) distant;
    size_t distant_holes;
    unsigned futile;           /* collections in a row that kept nearly all they walked */
    size_t pinned;             /* grains of memory that those records hold */
    size_t emitted;            /* bytes of their emissions */
    size_t calls;              /* since the last collection */
    struct wf_stamp collected; /* all of this rank's history below here is committed */
};

void wf_fossils_make_room(struct wf_fossils *fossils);

/* Whether a collection would be worth its while for a rank that has other work. */
bool wf_fossils_are_ripe(const struct wf_fossils *fossils);
void wf_fossils_collect(struct wf_fossils *fossils, struct wf_stamp gvt);

/* Commits and frees all of an object's history, which must be beyond any rollback. */
void wf_fossils_drop_history(struct wf_fossils *fossils, weft_object *object);
void wf_fossils_drop_all(struct wf_fossils *fossils, const struct wf_residents *residents);

/* Tells the object's type, which has an on_commit, that these events are final. */
void wf_fossils_announce(const struct wf_fossils *fossils, const weft_object *object,
                         const struct wf_event *events);

/* The least stamp of any uncommitted record, and the end of the first time at which one has an output. */
struct wf_stamp wf_fossils_least(const struct wf_fossils *fossils);
struct wf_stamp wf_fossils_first_output(const struct wf_fossils *fossils);

/* A speculative call has three stages here: room before its state is saved, its entry, and its weight. */
static inline void wf_fossils_reserve(struct wf_fossils *fossils)
{
    if (fossils->uncommitted.count == fossils->uncommitted.capacity)
        wf_fossils_make_room(fossils);
}

static inline void wf_fossils_enter(struct wf_fossils *fossils, weft_object *object, struct wf_record *record)
{
    record->uncommitted_index = (uint32_t)fossils->uncommitted.count++;
    fossils->uncommitted.items[record->uncommitted_index] =
        (struct wf_uncommitted){record, object, record->input, record->input->time};
}

static inline void wf_fossils_weigh(struct wf_fossils *fossils, struct wf_record *record, size_t bytes)
{
    record->weight = (uint32_t)(bytes / WF_GRAIN);
    fossils->pinned += record->weight;
    fossils->emitted += wf_emissions_size(record->emissions);
    fossils->calls++;
}

/* The record is no longer uncommitted. */
static inline void wf_fossils_strike(struct wf_fossils *fossils, const struct wf_record *record)
{
    if (record->uncommitted_index & WF_IN_HEAP) {
        fossils->distant.items[record->uncommitted_index & ~WF_IN_HEAP].record = NULL;
        fossils->distant_holes++;
    } else {
        fossils->uncommitted.items[record->uncommitted_index].record = NULL;
    }
    fossils->pinned -= record->weight;
    fossils->emitted -= wf_emissions_size(record->emissions);
}

#endif
