/* Keeps a few large blocks that have been freed, for the next that are wanted.
 *
 * Snapshots, payloads and outputs are freed in bursts. glibc's malloc then gives their pages back to
 * the system, and the faults that follow take several times as long as filling the blocks does. */
#ifndef WF_RECYCLER_H
#define WF_RECYCLER_H

#include <stdbool.h>
#include <stddef.h>

/* Sizes are rounded up to one of so many for each power of two. */
enum { WF_SIZES_AN_OCTAVE = 8, WF_RECYCLED_OCTAVES = 15, WF_LEAST_RECYCLED = 1 << 10 };

struct wf_recycler {
    bool is_on;
    size_t kept; /* bytes */
    void *free[WF_SIZES_AN_OCTAVE * WF_RECYCLED_OCTAVES];
};

static inline bool wf_recycler_suits(const struct wf_recycler *recycler, size_t size)
{
    return recycler->is_on && size > WF_LEAST_RECYCLED &&
           size <= (size_t)WF_LEAST_RECYCLED << WF_RECYCLED_OCTAVES;
}

/* A block of a size that suits, or NULL. It may be given back with that size, or to free(). */
void *wf_recycler_take(struct wf_recycler *recycler, size_t size);
void wf_recycler_give(struct wf_recycler *recycler, void *block, size_t size);

void wf_recycler_empty(struct wf_recycler *recycler);

#endif
