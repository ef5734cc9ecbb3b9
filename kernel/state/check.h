/* Checking mode, which finds handlers that would not survive a rollback. */
#ifndef WF_CHECK_H
#define WF_CHECK_H

#include "object/call.h"

/* Makes the call and undoes it. What it returns is for wf_check_compare(), after the real call. */
uint64_t wf_check_rehearse(struct wf_call *call, weft_object *object, struct wf_event *events);
void wf_check_compare(struct wf_call *call, weft_object *object, uint64_t rehearsal);

/* Cleans up after a call that was abandoned, in rehearsal or not. */
void wf_check_abandon(struct wf_call *call, weft_object *object);

#endif
