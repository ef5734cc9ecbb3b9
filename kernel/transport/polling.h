/* How many events a rank runs between looks at the network. */
#ifndef WF_POLLING_H
#define WF_POLLING_H

#include "base/node.h"

/* Counts of the rank's. Surprises are the events and anti-messages that it sent other than as forecasts. */
struct wf_polled {
    uint64_t events, undone, surprises, packets, shared;
    double work;
};

struct wf_polling {
    double batch;          /* events between polls */
    double safe_batch;     /* or this many, if that is more, while they are safe */
    double pace;           /* the virtual time that a batch covers */
    struct wf_polled then; /* when `batch` was last set */
    uint64_t news;         /* polls since then that found a packet */
    bool looks_first; /* safe events come in long runs, so one that ends is worth a poll before speculating */
    bool outpaces_lookahead; /* news comes by shared memory, far sooner than a lookahead's small events run */
};

/* After a batch that moved the rank's local time on by `covered`. */
void wf_polling_adapt(struct wf_polling *polling, const struct wf_node *node, double covered,
                      double lookahead);

#endif
