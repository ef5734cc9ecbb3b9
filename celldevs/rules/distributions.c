/* Random variates. Each takes a bounded number of draws on average, whatever its arguments. */
#include <math.h>

#include "rules/functions.h"

static double unit(struct cd_dice *dice)
{
    return cd_unit_of(dice->sim ? weft_random_at(dice->sim, dice->stream, dice->drawn++)
                                : weft_random_bits(dice->object));
}

static double draw_uniform(struct cd_dice *dice, double low, double high)
{
    return low > high ? NAN : low + (high - low) * unit(dice);
}

static double draw_normal(struct cd_dice *dice, double mean, double deviation)
{
    double radius = sqrt(-2 * log(unit(dice)));
    return deviation < 0 ? NAN : mean + deviation * radius * cos(2 * M_PI * unit(dice));
}

/* The logarithm of a gamma variate of scale 1, by Marsaglia and Tsang's method. A small shape would
 * underflow the variate itself. */
static double log_gamma_variate(struct cd_dice *dice, double shape)
{
    if (!(shape > 0 && isfinite(shape)))
        return NAN;
    double boost = shape < 1 ? log(unit(dice)) / shape : 0;
    double d = shape + (shape < 1) - 1.0 / 3, c = 1 / (3 * sqrt(d));
    for (;;) {
        double x = draw_normal(dice, 0, 1), root = 1 + c * x, v = root * root * root;
        double u = unit(dice);
        if (v > 0 && (u < 1 - 0.0331 * x * x * x * x || log(u) < x * x / 2 + d * (1 - v + log(v))))
            return log(d) + log(v) + boost;
    }
}

static double draw_gamma(struct cd_dice *dice, double rate, double shape)
{
    return rate > 0 ? exp(log_gamma_variate(dice, shape)) / rate : NAN;
}

static double draw_beta(struct cd_dice *dice, double a, double b)
{
    double x = log_gamma_variate(dice, a);
    return 1 / (1 + exp(log_gamma_variate(dice, b) - x));
}

static double draw_chi(struct cd_dice *dice, double freedom, double unused)
{
    (void)unused;
    return draw_gamma(dice, 0.5, freedom / 2);
}

static double draw_f(struct cd_dice *dice, double above, double below)
{
    double numerator = draw_chi(dice, above, 0) / above;
    return numerator / (draw_chi(dice, below, 0) / below);
}

/* Many trials are halved by drawing their median order statistic, which is a beta variate. */
static double draw_binomial(struct cd_dice *dice, double trials, double p)
{
    if (trials < 0 || trials != floor(trials) || isinf(trials) || p < 0 || p > 1)
        return NAN;
    double successes = 0;
    while (trials > 32 && p > 0 && p < 1) {
        double below = floor(trials / 2) + 1, median = draw_beta(dice, below, trials + 1 - below);
        successes += median < p ? below : 0;
        trials = median < p ? trials - below : below - 1;
        p = median < p ? (p - median) / (1 - median) : p / median;
    }
    if (trials > 32)
        return successes + (p >= 1 ? trials : 0);
    for (int trial = 0; trial < trials; trial++)
        successes += unit(dice) < p;
    return successes;
}

/* A large mean is cut down by drawing the time of a late arrival, which is a gamma variate. */
static double draw_poisson(struct cd_dice *dice, double mean, double unused)
{
    (void)unused;
    if (mean < 0 || isinf(mean))
        return NAN;
    double count = 0;
    while (mean > 24) {
        double arrivals = floor(mean * 0.875), time = draw_gamma(dice, 1, arrivals);
        if (time >= mean)
            return count + draw_binomial(dice, arrivals - 1, mean / time);
        count += arrivals;
        mean -= time;
    }
    double threshold = exp(-mean), product = unit(dice);
    while (product > threshold) {
        product *= unit(dice);
        count++;
    }
    return count;
}

static double draw_exponential(struct cd_dice *dice, double mean, double unused)
{
    (void)unused;
    return mean < 0 ? NAN : -mean * log(unit(dice));
}

static double draw_random(struct cd_dice *dice, double unused, double also_unused)
{
    (void)unused;
    (void)also_unused;
    return unit(dice);
}

static double draw_sign(struct cd_dice *dice, double unused, double also_unused)
{
    return draw_random(dice, unused, also_unused) < 0.5 ? -1 : 1;
}

static double draw_integer(struct cd_dice *dice, double most, double unused)
{
    (void)unused;
    return rint(draw_uniform(dice, 0, most));
}

const struct cd_function cd_distributions[] = {
    [CD_RANDOM] = {"random", 0, .draw = draw_random, .is_flat = true},
    [CD_RANDOMSIGN] = {"randomsign", 0, .draw = draw_sign, .is_flat = true},
    [CD_RANDINT] = {"randint", 1, .draw = draw_integer, .is_flat = true},
    {"exponential", 1, .draw = draw_exponential},
    {"poisson", 1, .draw = draw_poisson},
    {"chi", 1, .draw = draw_chi},
    [CD_UNIFORM] = {"uniform", 2, .draw = draw_uniform, .is_flat = true},
    {"normal", 2, .draw = draw_normal},
    {"gamma", 2, .draw = draw_gamma},
    {"beta", 2, .draw = draw_beta},
    {"binomial", 2, .draw = draw_binomial},
    {"f", 2, .draw = draw_f},
    {0},
};
