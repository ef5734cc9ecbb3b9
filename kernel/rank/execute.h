/* The event loop: who may go next, the call, and delivering what it sent. */
#ifndef WF_EXECUTE_H
#define WF_EXECUTE_H

#include "rank/rank.h"

/* Runs events until about `budget` of them have, or none may. Returns the work done. */
double wf_execute_batch(struct wf_rank *rank, double budget);

void wf_execute_init(struct wf_rank *rank, weft_object *object);
void wf_execute_inits(struct wf_rank *rank); /* of all its objects, until it faults */

#endif
