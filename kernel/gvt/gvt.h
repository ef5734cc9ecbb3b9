/* A GVT protocol gives every rank the same series of verdicts, through wf_leg_apply(). */
#ifndef WF_GVT_H
#define WF_GVT_H

#include "transport/channel.h"

struct wf_gvt {
    /* Starts afresh from rank->gvt, with nothing in flight. */
    void (*reset)(struct wf_rank *rank);
    /* Returns whether it did anything. */
    bool (*step)(struct wf_rank *rank, bool idle);
    /* A packet of events is leaving, and is given the colour returned; or one has arrived. */
    uint32_t (*sent)(struct wf_rank *rank, struct wf_channel *channel);
    void (*received)(struct wf_rank *rank, struct wf_channel *channel, uint32_t colour);
    void (*control)(struct wf_rank *rank, int from, enum wf_message_kind kind, const void *body);
};

extern const struct wf_gvt wf_pgvt, wf_mattern;

/* gvt/report.c. A report covers the rank's queue and its unsent and unacknowledged packets. */
struct wf_report wf_gvt_report(struct wf_rank *rank);
uint32_t wf_gvt_flags(struct wf_rank *rank);
void wf_gvt_cover(struct wf_report *report, struct wf_least least, int holder_rank);

/* gvt/stall.c */
void wf_stall_watch(struct wf_rank *rank);
void wf_stall_receive(struct wf_rank *rank, int from, enum wf_message_kind kind);

/* gvt/watch.c */
void wf_gvt_audit(struct wf_rank *rank);
void wf_gvt_sample(struct wf_rank *rank);

#endif
