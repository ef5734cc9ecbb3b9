/* Part of the adaptive throttle: waiting in place of a slow snapshot.
 *
 * A safe call needs no snapshot. Where an object's state is large and its handler short, copying that state
 * for every call takes far longer than running the ranks in lock step would. So a rank times how often it
 * calls such objects, leaving out what speculation costs it, and lets one run ahead only if its snapshot
 * would be a small part of that interval. */
#ifndef WF_THRIFT_H
#define WF_THRIFT_H

#include "object/call.h"

struct wf_thrift {
    double interval;  /* between such calls, on average. From 0, so that waiting is tried first. */
    double called_at; /* on a clock that stops for speculation's costs */
    double tried_at;  /* when one last ran ahead only to have its snapshot timed again */
    double until;     /* when the latest wait would give way to that */
};

/* Both are for an object that `saves_slowly`: before an unsafe call, and after any. */
bool wf_thrift_holds(struct wf_thrift *thrift, const weft_object *object);
void wf_thrift_note_call(struct wf_thrift *thrift, const weft_object *object);

#endif
