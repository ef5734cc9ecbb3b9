#include <string.h>

#include "transport/reduction.h"

static uint32_t merge_flags(uint32_t a, uint32_t b)
{
    unsigned wanted = wf_flags_wanted(wf_flags_wanted(a) > wf_flags_wanted(b) ? a : b);
    unsigned offered = wf_flags_offered(wf_flags_offered(a) < wf_flags_offered(b) ? a : b);
    return (uint16_t)(a | b) | wf_flags_for_quota(wanted, offered);
}

/* Both merges are commutative, so every rank computes the same result. */
void wf_report_merge(struct wf_report *into, const struct wf_report *other)
{
    if (wf_before(other->lvt, into->lvt) ||
        (wf_same(other->lvt, into->lvt) && other->holder_rank < into->holder_rank)) {
        into->lvt = other->lvt;
        into->holder_rank = other->holder_rank;
        into->holder = other->holder;
    }
    if (wf_before(other->lbts, into->lbts) ||
        (wf_same(other->lbts, into->lbts) && other->lbts_rank < into->lbts_rank)) {
        into->others = wf_earlier(into->lbts, other->others);
        into->lbts = other->lbts;
        into->lbts_rank = other->lbts_rank;
        into->lookahead = other->lookahead;
        into->serial = other->serial;
    } else {
        into->others = wf_earlier(into->others, other->lbts);
    }
    into->final = fmax(into->final, other->final);
    into->shared = fmax(into->shared, other->shared);
    into->flags = merge_flags(into->flags, other->flags);
}

void wf_reduction_merge(struct wf_reduction *into, const struct wf_reduction *other)
{
    wf_report_merge(&into->report, &other->report);
    into->stop = fmin(into->stop, other->stop);
    into->sent += other->sent;
    into->received += other->received;
    if (other->status && (!into->status || other->failed_rank < into->failed_rank)) {
        into->status = other->status;
        into->failed_rank = other->failed_rank;
        memcpy(into->error, other->error, sizeof into->error);
    }
}
