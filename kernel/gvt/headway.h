/* Headway: how the rank that is furthest behind learns that its events are safe, without waiting for news of
 * itself to come back. That rank sets the pace of the run, and a safe event needs no saved state.
 *
 * An estimate gives it the least LBTS of the others. Anything earlier that is yet to arrive must follow from
 * a message of its own that the estimate did not know to have been received: one that was unacknowledged when
 * its report was taken, or has been sent since.
 *
 * Invariant: nothing will arrive below both `bound` and the effect of the channels' `earliest_sent`.
 *
 * No other rank knows how far this has made events final. So before a leg can be cut short, every rank must
 * have ended its headway and reported its LBTS; see WF_HEADWAY. */
#ifndef WF_HEADWAY_H
#define WF_HEADWAY_H

#include "transport/channel.h"

enum { WF_REMEMBERED_REPORTS = 8 };

struct wf_headway {
    struct wf_channels *channels;
    bool is_on; /* for the rest of this leg, unless it is ended */
    struct wf_stamp bound;
    uint32_t serial; /* of the latest report */
    /* By serial: the earliest message that was unacknowledged at that report, or sent before the next. */
    struct wf_stamp exposed[WF_REMEMBERED_REPORTS];
};

/* With nothing in flight. */
void wf_headway_reset(struct wf_headway *headway, struct wf_stamp now, bool is_on);

/* For a report just taken, that may reach an estimate. Returns its serial. */
uint32_t wf_headway_note_report(struct wf_headway *headway);

void wf_headway_take_estimate(struct wf_headway *headway, const struct wf_report *estimate);

static inline void wf_headway_end(struct wf_headway *headway)
{
    headway->is_on = false;
    headway->bound = (struct wf_stamp){0, 0};
}

/* Whether the rank's earliest event is safe. */
static inline bool wf_headway_clears(const struct wf_headway *headway, struct wf_stamp stamp)
{
    return wf_before(stamp, headway->bound) && !wf_before(headway->channels->earliest_sent, stamp);
}

#endif
