/* State saving: the state queue's entries, and restoring from them with coasting forward. */
#ifndef WF_SAVING_H
#define WF_SAVING_H

#include "state/undo_log.h"

/* In seconds. An object whose snapshots take longer has each of them timed. */
#define WF_SLOW_SAVE 0.6e-6

/* Gives the object this policy, unless the options or its type call for another. */
void wf_saving_choose(weft_object *object, weft_saving wanted);

/* A record of the object as it is now, not linked into its history. After wf_call_starve() it is NULL, or
 * fit only to be restored at once. */
struct wf_record *wf_record_new(struct wf_call *call, weft_object *object, enum wf_record_kind kind);

/* Appends a record for the call about to be made, saved or not as the object's policy says. */
struct wf_record *wf_record_begin(struct wf_call *call, weft_object *object);

/* Puts the object back as it was before the saved `record`, all later ones having been undone. */
void wf_record_restore(struct wf_call *call, weft_object *object, struct wf_record *record);

/* Puts the object back as it was before `first`, coasting forward if that was not saved. The records from
 * `first` on stay linked, with empty undo logs, for the caller to take apart. */
void wf_restore_before(struct wf_call *call, weft_object *object, struct wf_record *first);

#endif
