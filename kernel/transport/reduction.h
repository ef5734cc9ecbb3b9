/* What the ranks combine: reports towards GVT, and the counts that show the network to be empty. */
#ifndef WF_REDUCTION_H
#define WF_REDUCTION_H

#include "base/options.h"
#include "base/stamp.h"

enum wf_flag {
    WF_PAUSE = 1,    /* the host wants the leg to end early */
    WF_RECOVER = 2,  /* a rank is over its budget: end the leg early and undo all speculation */
    WF_ABORT = 4,    /* a rank has failed */
    WF_PRESSURE = 8, /* a rank is near its budget: nobody may run ahead */
    WF_BALANCE = 32, /* objects are to move: end the leg early and undo all speculation */
    WF_HEADWAY = 64, /* a rank may yet make events final beyond any estimate, so the leg cannot end early */
    WF_MARKS = 16    /* rank 0 holds outputs, and wants to hear how far each rank has committed */
};

/* Above those, flags hold two powers of two, for budget/quota.h: the bytes of speculation that some rank
 * wants all to be ready for, and that all are. An offer of 0 means that some rank has yet to say. */
enum { WF_WANTED_SHIFT = 16, WF_OFFERED_SHIFT = 24 };

static inline uint32_t wf_flags_for_quota(unsigned wanted, unsigned offered)
{
    return wanted << WF_WANTED_SHIFT | offered << WF_OFFERED_SHIFT;
}

static inline unsigned wf_flags_wanted(uint32_t flags)
{
    return (uint8_t)(flags >> WF_WANTED_SHIFT);
}

static inline unsigned wf_flags_offered(uint32_t flags)
{
    return flags >> WF_OFFERED_SHIFT;
}

/* What one rank says of itself, or, merged over all ranks, an estimate of GVT. */
struct wf_report {
    struct wf_stamp lvt;  /* nothing earlier is unprocessed or in flight: merged, this is GVT */
    struct wf_stamp lbts; /* the lower bound on time stamps: nothing earlier will yet arrive anywhere */
    double shared;        /* the throttle's value */
    uint32_t flags;
    int32_t holder_rank; /* who has `lvt` */
    weft_id holder;
    /* Who has `lbts`, the lookahead that it may use, and the least LBTS of the others. */
    int32_t lbts_rank;
    double lookahead;
    struct wf_stamp others;
    uint32_t serial; /* of its report; see gvt/headway.h */
    double final;    /* the latest time that any rank has taken to be safe */
};

/* Nothing earlier will yet arrive at `lbts_rank`: what it sends itself comes back no sooner than a lookahead
 * later. So the rank that all are waiting for is not held up by news of itself. */
static inline struct wf_stamp wf_report_reach(const struct wf_report *estimate)
{
    return wf_later(estimate->lbts,
                    wf_earlier(estimate->others, wf_effect(estimate->lbts, estimate->lookahead)));
}

struct wf_reduction {
    struct wf_report report;
    uint64_t sent, received;
    double stop;                 /* the earliest committed one */
    int32_t status, failed_rank; /* the failure of the lowest rank that has one */
    char error[WF_MESSAGE_SIZE];
};

void wf_report_merge(struct wf_report *into, const struct wf_report *other);
void wf_reduction_merge(struct wf_reduction *into, const struct wf_reduction *other);

#endif
