/* Flow control for speculation. A rank cannot refuse a packet, since GVT's messages travel behind it. So the
 * ranks that send hold back, by what the rank with the least memory left has offered to take.
 *
 * Invariant: a speculative call takes effect only if all that its rank then has unsettled, which is events
 * sent to other ranks and outputs for rank 0, is within the rank's share of the offer.
 *
 * Reports towards GVT say how much is wanted and offered, so there are no messages for this, and an allocator
 * is tried only for what some rank has a use for. */
#ifndef WF_QUOTA_H
#define WF_QUOTA_H

#include "fossil/fossil.h"

struct wf_quota {
    const struct wf_channels *channels;
    const struct wf_fossils *fossils;
    size_t share;             /* in bytes; SIZE_MAX while it is off */
    unsigned wanted, offered; /* as in a report's flags; see transport/reduction.h */
};

/* It starts off, which suits ranks that do not speculate, or that share one allocator. */
void wf_quota_init(struct wf_quota *quota, const struct wf_channels *channels,
                   const struct wf_fossils *fossils);
void wf_quota_enforce(struct wf_quota *quota);

/* Brings the rank's wants and its offer up to date, and says whether to speculate. Ask before each batch. */
bool wf_quota_review(struct wf_quota *quota);

/* Takes the flags of an estimate. */
void wf_quota_heed(struct wf_quota *quota, uint32_t flags);

/* Whether the call that has just returned may take effect. If not, the rank asks for more. */
__attribute__((cold)) bool wf_quota_admits(struct wf_quota *quota, const struct wf_call *call,
                                           const uint16_t *owners);

/* Whether it could, were all the bytes that it took for other ranks. */
static inline bool wf_quota_covers(const struct wf_quota *quota, size_t taken)
{
    return quota->channels->unsettled + quota->fossils->emitted + taken <= quota->share;
}

static inline uint32_t wf_quota_flags(const struct wf_quota *quota)
{
    return wf_flags_for_quota(quota->wanted, quota->offered);
}

#endif
