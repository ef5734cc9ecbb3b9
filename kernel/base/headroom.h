/* What the allocator still has to give, for a process that speculates.
 *
 * The kernel cannot stop half-way through a change to its queues, so speculation has to end before memory
 * does. It goes on only while a trial allocation shows a margin of half of what is held. Otherwise, or when
 * any allocation fails, the process is short: it lets a small reserve go, and the ranks undo all speculation
 * and run only safe events until the margin is back. Zeroed, it is off, and only counts. */
#ifndef WF_HEADROOM_H
#define WF_HEADROOM_H

#include "weft.h"

struct wf_headroom {
    const weft_host *host; /* NULL while it is off */
    size_t held;           /* of the allocator's, in use or in pools */
    size_t most;           /* that trials may bring that to */
    size_t ceiling;        /* `held` could lately have reached this, */
    size_t refused;        /* but not have grown by this */
    size_t mapped_from;    /* the size of block that bypasses malloc, or 0; see base/pages.h */
    void *reserve;
    size_t reserve_size;
    bool is_short;
    unsigned shortages;
    size_t reviews_left; /* until the trials are made again, since others use the allocator too */
};

/* `limit` is the memory limit of all the process's ranks together, in bytes, or 0. */
void wf_headroom_watch(struct wf_headroom *headroom, const weft_host *host, double limit);
void wf_headroom_release(struct wf_headroom *headroom);

/* Whether the process is not short, and could get both the margin and so many bytes. */
bool wf_headroom_has(struct wf_headroom *headroom, size_t size);

/* The same, for memory that it could not then refuse: all of it must be within `most`. */
bool wf_headroom_can_promise(struct wf_headroom *headroom, size_t size);

/* Begins or ends a shortage, if that is due. Call it before each batch of events. */
void wf_headroom_review(struct wf_headroom *headroom);

/* An allocation has failed, so a shortage begins. */
void wf_headroom_lose(struct wf_headroom *headroom);

/* What the trials found may no longer hold. */
static inline void wf_headroom_doubt(struct wf_headroom *headroom)
{
    headroom->ceiling = 0;
    headroom->refused = SIZE_MAX;
}

#endif
