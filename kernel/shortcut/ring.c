#include "shortcut/ring.h"

#include <string.h>

/* An entry of this size only fills the ring to its end, as no packet is split. */
static const uint32_t filler = UINT32_MAX;

enum { FETCHED = 2048 };

static struct wf_ring_entry *entry_at(struct wf_ring *ring, uint64_t place)
{
    return (struct wf_ring_entry *)(ring->bytes + place % WF_RING_BYTES);
}

/* The reader's place is fetched only when the last that was seen leaves no room. */
static bool has_room_to(struct wf_ring *ring, uint64_t end)
{
    if (end - ring->known_read > WF_RING_BYTES)
        ring->known_read = atomic_load_explicit(&ring->read, memory_order_acquire);
    return end - ring->known_read <= WF_RING_BYTES;
}

bool wf_ring_write(struct wf_ring *ring, uint64_t label, const void *data, size_t size)
{
    if (size > WF_LARGEST_IN_RING)
        return false;
    size_t span = (sizeof(struct wf_ring_entry) + size + WF_RING_LINE - 1) / WF_RING_LINE * WF_RING_LINE;
    size_t left = WF_RING_BYTES - ring->written % WF_RING_BYTES, gap = span > left ? left : 0;
    uint64_t start = ring->written + gap;
    if (!has_room_to(ring, start + span + WF_RING_LINE))
        return false;
    struct wf_ring_entry *entry = entry_at(ring, start);
    atomic_store_explicit(&entry_at(ring, start + span)->span, 0, memory_order_relaxed);
    if (size)
        memcpy(entry->data, data, size);
    entry->size = (uint32_t)size;
    entry->label = label;
    atomic_store_explicit(&entry->span, (uint32_t)span, memory_order_release);
    if (gap) {
        entry_at(ring, ring->written)->size = filler;
        atomic_store_explicit(&entry_at(ring, ring->written)->span, (uint32_t)gap, memory_order_release);
    }
    ring->written = start + span;
    return true;
}

const struct wf_ring_entry *wf_ring_first(struct wf_ring *ring)
{
    for (;; wf_ring_drop_first(ring)) {
        const struct wf_ring_entry *entry =
            entry_at(ring, atomic_load_explicit(&ring->read, memory_order_relaxed));
        if (!atomic_load_explicit(&entry->span, memory_order_acquire))
            return NULL;
        if (entry->size == filler)
            continue;
        /* Its lines are in the writer's cache, and are better fetched together than one after another. */
        for (size_t at = WF_RING_LINE; at <= entry->span && at < FETCHED; at += WF_RING_LINE)
            __builtin_prefetch(entry_at(ring, (uint64_t)((const char *)entry - ring->bytes) + at));
        return entry;
    }
}

void wf_ring_drop_first(struct wf_ring *ring)
{
    uint64_t read = atomic_load_explicit(&ring->read, memory_order_relaxed);
    uint32_t span = atomic_load_explicit(&entry_at(ring, read)->span, memory_order_relaxed);
    atomic_store_explicit(&ring->read, read + span, memory_order_release);
}
