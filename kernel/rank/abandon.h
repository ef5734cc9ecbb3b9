/* What follows a call that was cut short, by the guard or for want of memory.
 *
 * If its events were not safe, the state that it saw may never occur. The call is rolled back, and the object
 * is wary: it waits until they are safe, or something comes before them. If they were safe, the object fails.
 */
#ifndef WF_ABANDON_H
#define WF_ABANDON_H

#include "rank/rank.h"

/* For whoever set the call's `escape`, once it has been jumped to. */
void wf_recover_from_abandoned(struct wf_rank *rank);

#endif
