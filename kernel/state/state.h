/* Saving and restoring objects' state, and the memory that rolls back with it. */
#ifndef WF_STATE_H
#define WF_STATE_H

#include "core/rank.h"

/* Memory from weft_alloc(), on its object's list while it is live. */
struct wf_block {
    struct wf_block *next, **link;
    size_t size;
    _Alignas(16) char data[];
};

enum wf_note_kind { WF_WROTE, WF_WROTE_SEVERAL, WF_ALLOCATED, WF_FREED, WF_HIDDEN };

/* WF_WROTE keeps the old bytes at `address`. WF_FREED keeps the block until its record is dropped, so
 * that undoing the free brings it back at the same address. WF_HIDDEN is a type's own snapshot.
 * WF_WROTE_SEVERAL packs small writes into `used` bytes, so that dropping them is one step and not a walk. */
struct wf_note {
    struct wf_note *next;
    void *address;
    size_t size;
    enum wf_note_kind kind;
    uint32_t used;
    char bytes[];
};

/* state/notes.c. wf_note() is false, with the rank faulted, if memory ran out. */
bool wf_note(struct wf_rank *rank, struct wf_record *record, enum wf_note_kind kind, void *address,
             size_t size);
void wf_notes_undo(struct wf_rank *rank, weft_object *object, struct wf_record *record);
void wf_notes_drop(struct wf_rank *rank, const weft_object *object, struct wf_record *record);

/* state/saving.c */
void wf_saving_choose(weft_object *object, weft_saving wanted);
void wf_saving_snapshot_rest(struct wf_rank *rank, weft_object *object, struct wf_record *record);

/* A record of the object as it is now, not linked into its history. */
struct wf_record *wf_record_new(struct wf_rank *rank, weft_object *object, enum wf_record_kind kind);

/* Appends a record for the call about to be made, saved or not as the object's policy says. */
struct wf_record *wf_record_begin(struct wf_rank *rank, weft_object *object);

/* Puts the object back as it was before the saved `record`, all later ones having been undone. */
void wf_record_restore(struct wf_rank *rank, weft_object *object, struct wf_record *record);

/* Puts the object back as it was before `first`, coasting if that was not saved. The records from
 * `first` on stay linked, without notes, for the caller to take apart. */
void wf_restore_before(struct wf_rank *rank, weft_object *object, struct wf_record *first);

/* What a snapshot that the kernel cannot see counts for in the rank's memory. */
static inline size_t wf_hidden_size(const weft_type *type)
{
    return type->snapshot_size ? type->snapshot_size : 4096;
}

#endif
