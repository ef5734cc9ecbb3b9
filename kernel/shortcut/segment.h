/* Memory that one process makes and another on its host maps. It has no name in any file system, so nothing
 * is left behind if either is killed. */
#ifndef WF_SEGMENT_H
#define WF_SEGMENT_H

#include <stddef.h>
#include <stdint.h>

/* What the other process needs. It is good until withdrawn. */
struct wf_ticket {
    uint64_t secret;  /* random, and in the segment's label, as another host has the same process numbers */
    uint64_t network; /* the maker's network namespace: one with its own counts as another host */
    int32_t process, descriptor;
};

/* Zeroed. Both give NULL if the system refuses, and the second also if the maker is elsewhere. */
void *wf_segment_make(size_t size, struct wf_ticket *ticket);
void *wf_segment_join(size_t size, const struct wf_ticket *ticket);

void wf_segment_withdraw(const struct wf_ticket *ticket);
void wf_segment_leave(void *segment, size_t size);

#endif
