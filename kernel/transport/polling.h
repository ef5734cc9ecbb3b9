/* How many events a rank runs between looks at the network. */
#ifndef WF_POLLING_H
#define WF_POLLING_H

#include "base/node.h"

struct wf_polling {
    double batch;            /* events between polls */
    double pace;             /* the virtual time that a batch covers */
    uint64_t events, undone; /* the counters when `batch` was last set */
    uint64_t news;           /* polls since then that found a packet */
};

/* After a batch that moved the rank's local time on by `covered`. */
void wf_polling_adapt(struct wf_polling *polling, const struct wf_node *node, double covered,
                      double lookahead);

#endif
