/* Part of the adaptive throttle: a short wait before a long speculative call.
 *
 * Objects that move in step, as tiles do, all finish a time together, and their events for the next are then
 * still on the way. A call begun at once would run to its end before they were seen, and be undone. So a rank
 * that has lately undone long calls first waits for a part of the length of one. */
#ifndef WF_HESITATION_H
#define WF_HESITATION_H

#include "base/node.h"

struct wf_hesitation {
    double last_work;    /* of the latest call */
    double until;        /* the end of the wait, or 0 if none has begun */
    double undone;       /* the node's work_undone when last seen */
    unsigned times_left; /* waits before it tries going without */
};

enum { WF_LONG_CALL = 32 }; /* in events */

/* Before a risky call at a new time, which follows a long one. */
bool wf_hesitates(struct wf_hesitation *hesitation, const struct wf_node *node);

#endif
