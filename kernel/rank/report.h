/* What a rank tells the GVT algorithm of itself. */
#ifndef WF_REPORT_H
#define WF_REPORT_H

#include "rank/rank.h"

struct wf_report wf_rank_report(struct wf_rank *rank);
uint32_t wf_rank_flags(struct wf_rank *rank);

#endif
