/* Where the C library, the allocator and the loader lie. Their code holds locks, so it may not be jumped out
 * of. */
#ifndef WF_RUNTIME_H
#define WF_RUNTIME_H

#include <stdbool.h>

void wf_runtime_locate(void);

/* Given a signal handler's third argument. Safe in that handler. */
bool wf_runtime_was_interrupted(const void *context);

#endif
