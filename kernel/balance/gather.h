/* The built-in balancer's answer to a shared core.
 *
 * A rank that shares its core stops for whole time slices, and closely coupled ranks stop with it. If that
 * makes the run slower than one rank alone, the model is gathered on one. It is spread again when a core
 * falls idle or, where that tells nothing, after a while to see if the run is still slower. */
#ifndef WF_GATHER_H
#define WF_GATHER_H

#include "weft_protocol.h"

/* A model may be spread because it fits nowhere whole. So the host grows by little, or at most doubles. */
enum { WF_SMALL_GROWTH = 1 << 24, WF_LARGEST_DOUBLING = 1 << 28 };

struct wf_gathering {
    enum { WF_SPREAD, WF_ARRIVING, WF_GATHERED } phase;
    bool too_large;
    bool lacked_core; /* during this stay, an empty rank has had no idle core */
    int host;         /* rank 0 is tried first, as it has GVT without asking */
    int hops;         /* to another host, since the model was last spread */
    double crowded;   /* seconds lately lost to a shared core */
    double price;     /* in seconds, of gathering the model as it was at the last stop */
    double stay;      /* how long the model is left gathered, doubling each time */
    double stayed;
    size_t missing; /* bytes that were not yet on the host, at the last stop */
};

/* After each survey: whether to stop. */
bool wf_gathering_is_due(struct wf_gathering *gathering, const weft_balance_view *view);

/* Whether loads tell of the model, and not of a shared core or of gathering. */
static inline bool wf_gathering_is_idle(const struct wf_gathering *gathering)
{
    return gathering->phase == WF_SPREAD && gathering->crowded == 0;
}

/* At each stop. False if the ranks are to be levelled instead. */
bool wf_gathering_plan(struct wf_gathering *gathering, const weft_balance_view *view,
                       const weft_load *objects, size_t count, int *targets);

#endif
