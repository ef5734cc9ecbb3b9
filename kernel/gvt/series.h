/* GVT and a rank's local time over the run, for "profile". */
#ifndef WF_SERIES_H
#define WF_SERIES_H

#include "base/memory.h"

struct wf_series {
    WF_ARRAY(weft_sample) samples;
    double gap, sampled_at;
};

void wf_series_offer(struct wf_series *series, struct wf_memory *memory, weft_sample sample);

#endif
