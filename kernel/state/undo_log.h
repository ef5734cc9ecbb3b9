/* A record's undo log: how to take back its call's changes to memory, newest first. */
#ifndef WF_UNDO_LOG_H
#define WF_UNDO_LOG_H

#include "object/call.h"

/* Memory from weft_alloc(), on its object's list while it is live. */
struct wf_block {
    struct wf_block *next, **link;
    size_t size;
    _Alignas(16) char data[];
};

enum wf_undo_kind {
    WF_WROTE,
    WF_WROTE_SEVERAL,
    WF_WROTE_ITEMS,
    WF_WROTE_BYTES,
    WF_NOTE, /* as yet without its function */
    WF_REVERSE,
    WF_ALLOCATED,
    WF_FREED,
    WF_HIDDEN
};

/* WF_WROTE keeps the old bytes at `address`. WF_FREED keeps the block until its record is dropped, so
 * that undoing the free brings it back at the same address. WF_HIDDEN is a type's own snapshot.
 * WF_WROTE_SEVERAL packs small writes into `used` bytes, so that dropping them is one step and not a walk.
 * WF_WROTE_ITEMS keeps old numbers of the array at `address`, and then their indices.
 * WF_WROTE_BYTES keeps indices, and then the old bytes. WF_REVERSE keeps the handler's own note for `undo`.
 */
struct wf_undo {
    struct wf_undo *next;
    union {
        void *address;
        weft_undo_fn *undo;
    };
    size_t size;
    enum wf_undo_kind kind;
    uint32_t used;
    char bytes[];
};

/* False, after wf_call_starve(), if memory ran out. */
bool wf_undo_log_add(struct wf_call *call, struct wf_record *record, enum wf_undo_kind kind, void *address,
                     size_t size);

/* Each leaves the log empty: with the changes undone, or standing for good. */
void wf_undo_log_apply(struct wf_call *call, weft_object *object, struct wf_record *record);
void wf_undo_log_drop(struct wf_call *call, const weft_object *object, struct wf_record *record);

/* Frees all that weft_alloc() has given an object with no history. */
void wf_blocks_free(weft_object *object);

/* What a snapshot that the kernel cannot see counts for in the rank's memory. */
static inline size_t wf_hidden_size(const weft_type *type)
{
    return type->snapshot_size ? type->snapshot_size : 4096;
}

#endif
