/* The functions, distributions and constants of the rule language, on single numbers. */
#ifndef CD_FUNCTIONS_H
#define CD_FUNCTIONS_H

#include "weft.h"

/* Successive draws from one stream. */
struct cd_dice {
    const weft_sim *sim; /* with `stream`; or NULL, with `object` */
    uint64_t stream, drawn;
    weft_object *object;
};

/* Each has one of `one`, `two` and `draw`. NaN in gives NaN out, so they are never called with it. */
struct cd_function {
    const char *name;
    size_t arity;
    double (*one)(double);
    double (*two)(double, double);
    double (*draw)(struct cd_dice *dice, double a, double b);
    bool is_test; /* gives 1 or 0, and is false of NaN */
    bool is_flat; /* a draw that only scales or rounds one number from cd_unit_of() */
};

struct cd_constant {
    const char *name;
    double value;
};

/* Each ends with a NULL name. */
extern const struct cd_function cd_functions[], cd_distributions[];
extern const struct cd_constant cd_constants[];
enum { CD_RANDOM, CD_RANDOMSIGN, CD_RANDINT, CD_UNIFORM = 6 }; /* the flat distributions' places */

const struct cd_function *cd_find_function(const struct cd_function *table, const char *name);

/* In (0, 1): neither end, so that a logarithm is finite. */
static inline double cd_unit_of(uint64_t bits)
{
    return ((double)(int64_t)(bits >> 12) + 0.5) * 0x1p-52;
}

static inline double cd_apply(const struct cd_function *function, struct cd_dice *dice, double a, double b)
{
    if (__builtin_isnan(a) || __builtin_isnan(b))
        return function->is_test ? 0 : __builtin_nan("");
    if (function->one)
        return function->one(a);
    // NOLINTNEXTLINE(clang-analyzer-core.*): every function has one of the three forms
    return function->two ? function->two(a, b) : function->draw(dice, a, b);
}

/* rules/primes.c. Beyond what they can do quickly and exactly, they give NaN or false. */
double cd_is_prime(double n);
double cd_next_prime(double n);
double cd_nth_prime(double n);

#endif
