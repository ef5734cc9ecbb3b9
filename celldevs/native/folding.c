#include "native/folding.h"

#include <math.h>
#include <string.h>

/* False also for the constants that the caller sets. */
static bool constant_of(const struct cd_listing *listing, uint32_t index, double *number)
{
    const struct cd_step *step = &listing->steps.items[index];
    if (step->instruction != CD_I_CONSTANT || step->detail < CD_FIRST_CONSTANT)
        return false;
    memcpy(number, listing->constants.items[step->detail].words, sizeof *number);
    return true;
}

static uint32_t fold_comparison(const struct cd_listing *listing, struct cd_truths truths,
                                const struct cd_step *step)
{
    double a, b;
    if (!constant_of(listing, step->operands[CD_A], &a) || !constant_of(listing, step->operands[CD_B], &b))
        return 0;
    const bool holds[] = {
        [CD_IS_EQUAL] = a == b,
        [CD_IS_UNORDERED] = isunordered(a, b),
        [CD_IS_LESS] = a<b, [CD_IS_AT_MOST] = a <= b, [CD_IS_AT_LEAST] = a >= b, [CD_IS_GREATER] = a> b};
    return holds[step->detail] ? truths.all : truths.none;
}

/* An operation with `all` is also what confines a mask or a blend to the awake lanes, so most of those stay.
 */
uint32_t cd_fold_to_step(const struct cd_listing *listing, struct cd_truths truths,
                         const struct cd_step *step)
{
    uint32_t a = step->operands[CD_A], b = step->operands[CD_B];
    switch (step->instruction) {
    case CD_I_COMPARE:
        return fold_comparison(listing, truths, step);
    case CD_I_AND:
        return a == b ? a : a == truths.none || b == truths.none ? truths.none : 0;
    case CD_I_AND_NOT:
        return a == b || a == truths.all || b == truths.none ? truths.none : a == truths.none ? b : 0;
    case CD_I_OR:
        return a == truths.all || b == truths.none ? a : b == truths.all || a == truths.none ? b : 0;
    case CD_I_BLEND:
        return step->operands[CD_MASK] == truths.none ? a : 0;
    default:
        return 0;
    }
}

static double rounded(double x, enum cd_rounding rounding)
{
    return rounding == CD_TO_EVEN    ? nearbyint(x)
           : rounding == CD_DOWNWARD ? floor(x)
           : rounding == CD_UPWARD   ? ceil(x)
                                     : trunc(x);
}

/* NaN where it is left to the processor, as every NaN is. */
static double compute(const struct cd_step *step, double a, double b)
{
    switch (step->instruction) {
    case CD_I_ADD:
        return a + b;
    case CD_I_SUBTRACT:
        return a - b;
    case CD_I_MULTIPLY:
        return a * b;
    case CD_I_DIVIDE:
        return a / b;
    case CD_I_ROUND:
        return rounded(b, (enum cd_rounding)step->detail);
    default:
        return NAN;
    }
}

bool cd_fold_to_constant(const struct cd_listing *listing, const struct cd_step *step, uint64_t *bits)
{
    double a = 0, b;
    if ((step->operands[CD_A] && !constant_of(listing, step->operands[CD_A], &a)) ||
        !constant_of(listing, step->operands[CD_B], &b))
        return false;
    double result = compute(step, a, b);
    *bits = step->instruction == CD_I_AND_BITS    ? cd_bits_of(a) & cd_bits_of(b)
            : step->instruction == CD_I_ADD_WORDS ? cd_bits_of(a) + cd_bits_of(b)
                                                  : cd_bits_of(result);
    return step->instruction == CD_I_AND_BITS || step->instruction == CD_I_ADD_WORDS || !isnan(result);
}
