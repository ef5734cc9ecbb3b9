/* Large blocks straight from the system, for a process whose address space is limited.
 *
 * malloc may keep the addresses of a freed block for others of its kind, as jemalloc does from 8 MB up. What
 * a call took and a rollback freed would then be lost to the safe events. */
#ifndef WF_PAGES_H
#define WF_PAGES_H

#include <stddef.h>

/* The size from which a block is a noticeable part of the address space, or 0 if that has no limit. */
size_t wf_pages_threshold(void);

/* Zeroed, or NULL. */
void *wf_pages_map(size_t size);
void wf_pages_unmap(void *pages, size_t size);

#endif
