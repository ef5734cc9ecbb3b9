/* Objects coming to a rank, and leaving it. */
#ifndef WF_RESIDENTS_H
#define WF_RESIDENTS_H

#include "object/call.h"

/* Adds an object with zeroed state to the rank whose call this is. Its saving policy is still to choose. */
weft_object *wf_residents_add(struct wf_call *call, struct wf_model *model, weft_id id);

/* Frees an object that has no history, events or blocks. The rank's last takes its `local` number. */
void wf_residents_remove(struct wf_model *model, weft_object *object);

#endif
