/* A queue of packets in memory that two processes share. One only writes it, and the other only reads.
 *
 * Invariant: the entry at the writer's place has a span of zero, so the reader stops there. An entry's span
 * is stored last, after that zero for the next. */
#ifndef WF_RING_H
#define WF_RING_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { WF_RING_LINE = 64, WF_RING_BYTES = 1 << 16, WF_LARGEST_IN_RING = WF_RING_BYTES / 4 };

struct wf_ring_entry {
    _Atomic uint32_t span;
    uint32_t size;
    uint64_t label; /* the writer's own */
    char data[];
};

/* Zeroed, it is empty. Places count bytes from the start of time. Each side's own have a cache line. */
struct wf_ring {
    _Alignas(WF_RING_LINE) uint64_t written, known_read;
    _Alignas(WF_RING_LINE) _Atomic uint64_t read;
    _Alignas(WF_RING_LINE) char bytes[WF_RING_BYTES];
};

/* False if there is no room for it now. */
bool wf_ring_write(struct wf_ring *ring, uint64_t label, const void *data, size_t size);

/* The oldest entry, or NULL. It stays whole until it is dropped. */
const struct wf_ring_entry *wf_ring_first(struct wf_ring *ring);
void wf_ring_drop_first(struct wf_ring *ring);

#endif
