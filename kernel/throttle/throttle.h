/* Throttling: a rank's instance of a weft_throttle. The built-in ones use only the public interface, as a
 * plug-in would. */
#ifndef WF_THROTTLE_H
#define WF_THROTTLE_H

#include "base/node.h"
#include "base/stamp.h"
#include "throttle/hesitation.h"
#include "throttle/thrift.h"

extern const weft_throttle wf_lrfm, wf_grfm, wf_window, wf_adaptive;

/* Has the adaptive throttle judge by what happens from now on. */
void wf_adaptive_new_epoch(void *state, const weft_view *view);

struct wf_throttler {
    weft_throttle policy; /* all zero for none */
    void *state;
    weft_view view;
    double waste;               /* see wf_throttler_look() */
    uint64_t committed, undone; /* the counters when that was reckoned */
    bool is_adaptive;
    struct wf_hesitation hesitation;
    struct wf_thrift thrift;
    uint64_t passed; /* events run in a row ahead of a waiting object */
};

/* `policy` may be NULL. */
void wf_throttler_init(struct wf_throttler *throttler, struct wf_node *node, const weft_throttle *policy,
                       size_t objects);

/* Objects have come or gone, so a policy that may know them by number starts afresh. */
void wf_throttler_renumber(struct wf_throttler *throttler, struct wf_node *node, size_t objects);

/* Brings the view up to date before a batch of events. */
void wf_throttler_look(struct wf_throttler *throttler, const struct wf_counters *counters, double seconds);

/* Whether the rank has undone so much more than it has committed that it must stop speculating for a while,
 * whatever the policy. */
bool wf_throttler_in_storm(const struct wf_throttler *throttler);

/* A call with so many sends has been undone. A broadcast wastes far more than its one event. */
void wf_throttler_on_sends_undone(struct wf_throttler *throttler, size_t sends);

void wf_throttler_on_rollback(struct wf_throttler *throttler, size_t object, size_t events_undone);
void wf_throttler_set_gvt(struct wf_throttler *throttler, struct wf_stamp gvt);
void wf_throttler_on_gvt(struct wf_throttler *throttler);
double wf_throttler_share(struct wf_throttler *throttler);

static inline weft_decision wf_throttler_decide(struct wf_throttler *throttler, size_t object,
                                                struct wf_stamp stamp)
{
    if (!throttler->policy.may_run)
        return WEFT_RUN;
    return throttler->policy.may_run(throttler->state, &throttler->view, object, stamp.time, stamp.step);
}

#endif
