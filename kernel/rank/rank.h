/* A rank: the kernel's mechanisms, put together. None of them knows of this structure. */
#ifndef WF_RANK_H
#define WF_RANK_H

#include "balance/balance.h"
#include "budget/quota.h"
#include "filter/filter.h"
#include "guard/guard.h"
#include "gvt/series.h"
#include "gvt/stall.h"
#include "rhythm/rhythm.h"
#include "rollback/rollback.h"
#include "timeline/timeline.h"
#include "transport/polling.h"

/* The host's hold on the ranks of its process. */
struct wf_controls {
    enum wf_sync sync; /* the option, resolved */
    weft_throttle throttle;
    weft_balancer balancer; /* all zero for none */
    double host_lookahead;
    atomic_bool pause;
    bool pause_owed; /* agreed too late to cut the last request short, so it ends the next */
    bool stopped;    /* by the model, for good */
    struct wf_guard guard;
    _Atomic weft_id running;
    void (*audit)(weft_sim *sim); /* if set, sees each estimate that rank 0 applies */
};

enum wf_phase { WF_WAITING, WF_RUNNING, WF_DRAINING, WF_MOVING };

/* See rank/leg.h. */
struct wf_leg {
    enum wf_phase phase;
    struct wf_stamp requested, granted; /* all before them is to be, and is, committed */
    struct wf_stamp next;               /* of the first event to come, as of the grant */
    struct wf_stamp goal;
    bool stop_at_output, reducing;
    bool moved_objects;   /* and the drain is the one after that */
    bool failed;          /* all ranks have agreed on the node's status and error */
    uint32_t flags;       /* why it is ending early */
    unsigned naps;        /* taken with no objects */
    uint64_t balanced_at; /* the packets sent at the last drain round, if as many had been received */
};

/* How the event loop stands. */
struct wf_progress {
    double local_time, furthest_time;
    double origin;  /* where the leg with its first event began */
    bool suspended; /* there are events, but none may run */
    double began_at, booked_at;
};

struct wf_rank {
    struct wf_node node;
    struct wf_model *model;
    struct wf_controls *controls;
    struct wf_residents residents;

    struct wf_call call;
    struct wf_input_queue input;
    struct wf_canceller canceller;
    struct wf_timers timers;
    struct wf_rollback rollback;
    struct wf_fossils fossils;
    struct wf_release release;
    struct wf_throttler throttler;
    struct wf_rhythms rhythms;
    struct wf_budget budget;
    struct wf_quota quota;
    struct wf_channels channels;
    struct wf_polling polling;
    struct wf_gvt gvt;
    struct wf_stall stall;
    struct wf_series series;

    /* Each is NULL unless it is on; see rank/watch.h. */
    struct wf_filter *filter;
    struct wf_timeline *timeline;
    struct wf_balancer *balancer;
    bool watches_call;
    bool keeps_all; /* it has every object, which spares it looking up their owners */

    struct wf_leg leg;
    struct wf_progress progress;
};

/* A rank on which the whole model has been gathered trades no events with others, however short its delays.
 */
static inline bool wf_rank_has_all(const struct wf_rank *rank)
{
    return rank->node.ranks > 1 && rank->keeps_all;
}

/* With nothing speculative, frees what it can if the rank is over its budget, and faults if it still is. */
void wf_rank_enforce_budget(struct wf_rank *rank);

/* With `consistent` false, memory ran out part-way through a change, and histories are left alone. */
void wf_rank_free(struct wf_rank *rank, bool consistent);

#endif
