#include <string.h>

#include "transport/transport.h"

/* Both merges are commutative, so every rank computes the same result. */
void wf_report_merge(struct wf_report *into, const struct wf_report *other)
{
    if (wf_before(other->floor, into->floor) ||
        (wf_same(other->floor, into->floor) && other->holder_rank < into->holder_rank)) {
        into->floor = other->floor;
        into->holder_rank = other->holder_rank;
        into->holder = other->holder;
    }
    if (wf_before(other->bound, into->bound) ||
        (wf_same(other->bound, into->bound) && other->bound_rank < into->bound_rank)) {
        into->others = wf_earlier(into->bound, other->others);
        into->bound = other->bound;
        into->bound_rank = other->bound_rank;
        into->lookahead = other->lookahead;
    } else {
        into->others = wf_earlier(into->others, other->bound);
    }
    into->shared = fmax(into->shared, other->shared);
    into->flags |= other->flags;
}

void wf_tally_merge(struct wf_tally *into, const struct wf_tally *other)
{
    wf_report_merge(&into->report, &other->report);
    into->sent += other->sent;
    into->received += other->received;
    if (other->status && (!into->status || other->failed_rank < into->failed_rank)) {
        into->status = other->status;
        into->failed_rank = other->failed_rank;
        memcpy(into->error, other->error, sizeof into->error);
    }
}
