/* Finding the slabs whose blocks are all free. Pools keep no count by slab, which would cost every event, so
 * this sorts their blocks by address. It is for when memory has run out, and so takes none. */
#ifndef WF_SLABS_H
#define WF_SLABS_H

#include <stddef.h>

struct wf_link {
    struct wf_link *next;
};

/* The start of a slab that has been cut into blocks, which lie between here and `end`. */
struct wf_slab {
    struct wf_link link;
    const char *end;
};

/* Takes the empty slabs off `slabs`, and their blocks out of the pools, and returns them as a list. Pool `i`
 * has blocks of `i + 1` grains, and a slab's first block is at the first multiple of `grain` past its header.
 */
struct wf_link *wf_slabs_take_empty(struct wf_link **slabs, void **pools, size_t pool_count, size_t grain);

#endif
