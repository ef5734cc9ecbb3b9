/* The ledger: a rank's uncommitted records in the order made, which lets fossil collection run down one
 * array and prefetch, where each object's own list would have it chase pointers.
 *
 * Invariant: each uncommitted record has one entry, at its `ledger_index`, so an object's entries are in the
 * order of its history. A record that is undone, or commits out of turn, leaves a hole. */
#ifndef WF_LEDGER_H
#define WF_LEDGER_H

#include "core/rank.h"

/* core/fossil.c */
void wf_ledger_make_room(struct wf_rank *rank);

static inline void wf_ledger_reserve(struct wf_rank *rank)
{
    if (rank->ledger.count == rank->ledger.capacity)
        wf_ledger_make_room(rank);
}

static inline void wf_ledger_put(struct wf_rank *rank, size_t index, struct wf_ledger_entry entry)
{
    entry.record->ledger_index = (uint32_t)index;
    rank->ledger.items[index] = entry;
}

static inline void wf_ledger_strike(struct wf_rank *rank, const struct wf_record *record)
{
    rank->ledger.items[record->ledger_index].record = NULL;
}

#endif
