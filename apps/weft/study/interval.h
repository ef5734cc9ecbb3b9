/* A mean and its 95% confidence interval, gathered one sample at a time by Welford's method. */
#ifndef APP_INTERVAL_H
#define APP_INTERVAL_H

#include <stddef.h>

struct samples {
    size_t count;
    double mean, squares;
};

/* NaN is a missing value, and is left out. */
void samples_add(struct samples *samples, double value);

/* NaN with no samples. */
double samples_mean(const struct samples *samples);

/* Half the interval's width, by Student's t; NaN with fewer than two samples. */
double samples_margin(const struct samples *samples);

#endif
