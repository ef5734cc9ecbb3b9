/* Making room for a packet's events. They cannot wait for all ranks to undo their speculation, as the
 * messages that would bring that about are behind them. So the rank gives up what it can of its own. */
#ifndef WF_RELIEF_H
#define WF_RELIEF_H

#include "rank/rank.h"

/* Before any of the packet's messages is acted on, and with no rollback under way. */
__attribute__((cold)) void wf_rank_relieve(struct wf_rank *rank, const struct wf_arrival *arrival);

#endif
