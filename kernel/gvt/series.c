#include "gvt/series.h"

#include <math.h>

enum { MOST_SAMPLES = 1024 };

/* When the series is full every other sample goes, so it covers any run in bounded memory. */
void wf_series_offer(struct wf_series *series, struct wf_memory *memory, weft_sample sample)
{
    if (sample.seconds < series->sampled_at + series->gap || isinf(sample.gvt))
        return;
    if (series->samples.count == MOST_SAMPLES) {
        for (size_t i = 0; i < MOST_SAMPLES / 2; i++)
            series->samples.items[i] = series->samples.items[2 * i];
        series->samples.count = MOST_SAMPLES / 2;
        series->gap = 2 * sample.seconds / MOST_SAMPLES;
    }
    series->sampled_at = sample.seconds;
    WF_PUSH(memory, series->samples, sample);
}
