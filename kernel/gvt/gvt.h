/* Global virtual time. An algorithm combines the ranks' reports, and gives every rank the same series of
 * estimates. It sees its rank only through a wf_gvt_client. */
#ifndef WF_GVT_H
#define WF_GVT_H

#include "gvt/headway.h"

struct wf_gvt_client {
    void *context;
    /* The rank's own state now. It covers the input queue, and packets unsent or unacknowledged. */
    struct wf_report (*report)(void *context);
    uint32_t (*flags)(void *context); /* a report's, at less cost */
    void (*apply)(void *context, const struct wf_report *estimate);
};

struct wf_gvt {
    struct wf_stamp now;   /* history below here commits */
    struct wf_stamp lbts;  /* nothing earlier will yet arrive at this rank, so events below here are safe */
    struct wf_stamp reach; /* the furthest that any estimate has put any rank's LBTS */
    struct wf_report estimate; /* the latest */
    struct wf_headway headway;

    const struct wf_gvt_algorithm *algorithm; /* NULL in a sequential run */
    void *state;                              /* the algorithm's */
    struct wf_gvt_client client;
    struct wf_node *node;
    struct wf_channels *channels;
    double work_since_report;
    double alarm; /* when the algorithm next has something to do unprompted, as of its last step */
};

struct wf_gvt_algorithm {
    size_t state_size;
    /* Starts afresh from gvt->now, with nothing in flight, and sets the channels' watcher. */
    void (*reset)(struct wf_gvt *gvt);
    /* `waiting` says that the rank can run nothing for now. Returns whether it did anything. */
    bool (*step)(struct wf_gvt *gvt, bool waiting);
    /* Takes the algorithm's own messages, if it has any. */
    void (*receive)(struct wf_gvt *gvt, int from, const struct wf_message *message);
    /* Optional: passes on what has been received, before a batch of events delays it. */
    bool (*relay)(struct wf_gvt *gvt);
};

extern const struct wf_gvt_algorithm wf_pgvt, wf_mattern;

/* With `parallel`, it has the algorithm that the options name. */
void wf_gvt_init(struct wf_gvt *gvt, struct wf_channels *channels, struct wf_gvt_client client,
                 bool parallel);
void wf_gvt_reset(struct wf_gvt *gvt, struct wf_stamp now);

/* Moves GVT and LBTS by an estimate, no further than `goal`. Returns whether GVT rose. */
bool wf_gvt_advance(struct wf_gvt *gvt, const struct wf_report *estimate, struct wf_stamp goal);

/* Moves LBTS past the rank's earliest event, if its headway shows that to be safe. */
static inline bool wf_gvt_clear(struct wf_gvt *gvt, struct wf_stamp earliest)
{
    if (!wf_headway_clears(&gvt->headway, earliest))
        return false;
    gvt->lbts = wf_later(gvt->lbts, wf_effect(earliest, 0));
    return true;
}

/* Lowers a report to take in a transient message. */
void wf_gvt_cover(struct wf_report *report, struct wf_transit transit);

#endif
