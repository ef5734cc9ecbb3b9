#include "study/interval.h"

#include <math.h>

void samples_add(struct samples *samples, double value)
{
    if (isnan(value))
        return;
    double before = value - samples->mean;
    samples->mean += before / (double)++samples->count;
    samples->squares += before * (value - samples->mean);
}

double samples_mean(const struct samples *samples)
{
    return samples->count ? samples->mean : NAN;
}

/* The 97.5% point. From ten degrees of freedom the Cornish-Fisher series is right to four digits. */
static double student(size_t freedom)
{
    static const double table[] = {12.706205, 4.302653, 3.182446, 2.776445, 2.570582,
                                   2.446912,  2.364624, 2.306004, 2.262157};
    if (freedom < 10)
        return table[freedom - 1];
    double n = (double)freedom;
    return 1.959964 + (2.372272 + (2.822499 + (2.555850 + 1.589534 / n) / n) / n) / n;
}

double samples_margin(const struct samples *samples)
{
    double count = (double)samples->count;
    return samples->count < 2 ? NAN
                              : student(samples->count - 1) * sqrt(samples->squares / (count - 1) / count);
}
