/* The value of every function, constant and distribution, through a model as a user would write it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "rules/functions.h"
#include "support/dice.h"
#include "support/suites.h"
#include "text/scan.h"
#include "weft_celldevs.h"

enum { SAMPLES = 20000 };
static double results[SAMPLES];

static void observe(void *context, double time, size_t space, const weft_change *changes, size_t count)
{
    (void)context;
    (void)space;
    for (size_t i = 0; i < count && time > 0; i++)
        results[changes[i].cell] = changes[i].value;
}

/* X in the expression is 1, read from a cell so that it cannot be folded, or else as a constant. */
static void evaluate(const char *expression, int cells, bool folded, const char *options)
{
    char text[1024];
    snprintf(text, sizeof text,
             "#BeginMacro(x)\n%s\n#EndMacro\n[top]\ncomponents : m\n[m]\ntype : cell dim : (1,%d) delay : "
             "transport\n"
             "border : wrapped neighbors : (0,0) initialvalue : -77 localtransition : r\n[r]\nrule : { %s } "
             "1 { t }\n",
             folded ? "1" : "((0,0) + 78)", cells, expression);
    weft_sim *sim = sim_with(options);
    weft_cells *model = weft_cells_create(sim);
    weft_cells_set_observer(model, observe, NULL);
    assert_ok(sim, weft_cells_load(model, write_scratch("f.ma", text)));
    assert_ok(sim, weft_cells_start(model));
    assert_ok(sim, weft_run(sim, 1));
    weft_destroy(sim);
}

/* clang-format off */
static const struct {
    const char *expression;
    double value;
} values[] = {
    {"even(4)", 1}, {"even(3)", 0}, {"even(?)", 0}, {"odd(-3)", 1}, {"odd(2.5)", 0}, {"odd(?)", 0}, {"isint(2)", 1},
    {"isint(2.5)", 0}, {"isint(?)", 0}, {"isprime(2)", 1}, {"isprime(1)", 0}, {"isprime(3215031751)", 0},
    {"isprime(9007199254740881)", 1}, {"isundefined(?)", 1}, {"isundefined(0)", 0},
    {"trunc(-1.5)", -2}, {"truncupper(-1.5)", -1}, {"round(2.5)", 2}, {"round(3.5)", 4}, {"fractional(-2.25)", -0.25},
    {"abs(-3)", 3}, {"sign(-0.1)", -1}, {"sign(0)", 0}, {"sqrt(6.25)", 2.5}, {"sqrt(-1)", NAN}, {"exp(1)", 2.718281828459045},
    {"ln(10)", 2.302585092994046}, {"ln(0)", NAN}, {"log(1000)", 3}, {"logn(8, 2)", 3}, {"logn(8, 1)", NAN},
    {"power(2, 10)", 1024}, {"power(-2, 3)", -8}, {"power(9, 0.5)", 3}, {"power(-9, 0.5)", NAN}, {"power(?, 0)", NAN},
    {"root(27, 3)", 3}, {"root(-8, 3)", NAN}, {"remainder(-7, 3)", -1}, {"remainder(7.5, 2)", 1.5}, {"remainder(1, 0)", NAN},
    {"min(2, -1)", -1}, {"min(?, 1)", NAN}, {"max(2, -1)", 2}, {"max(1, ?)", NAN}, {"fact(10)", 3628800}, {"fact(0)", 1},
    {"fact(-1)", NAN}, {"fact(1e18)", 1.7976931348623157e308}, {"comb(52, 5)", 2598960}, {"comb(2, 3)", NAN},
    {"comb(1e18, 5e17)", 1.7976931348623157e308}, {"gcd(12, 18)", 6}, {"gcd(5, 0)", 5}, {"gcd(1.5, 3)", NAN},
    {"lcm(4, 6)", 12}, {"hip(3, 4)", 5}, {"nextprime(13)", 17}, {"nextprime(-5)", 2}, {"nextprime(1e300)", NAN},
    {"nth_prime(1)", 2}, {"nth_prime(49)", 227}, {"nth_prime(10000)", 104729}, {"nth_prime(100000)", 1299709}, {"nth_prime(1e15)", NAN},
    {"sin(1)", 0.8414709848078965}, {"cos(1)", 0.5403023058681398}, {"tan(1)", 1.557407724654902},
    {"sec(1)", 1.850815717680925}, {"cosec(1)", 1.188395105778121}, {"cosec(0)", NAN}, {"cotan(1)", 0.6420926159343306},
    {"sinh(1)", 1.175201193643801}, {"cosh(1)", 1.543080634815244}, {"tanh(1)", 0.7615941559557649},
    {"sech(1)", 0.6480542736638855}, {"cosech(1)", 0.8509181282393216}, {"cotanh(1)", 1.313035285499331},
    {"asin(0.5)", M_PI / 6}, {"asin(2)", NAN}, {"acos(0.5)", M_PI / 3}, {"atan(1)", M_PI / 4}, {"asec(2)", M_PI / 3},
    {"acosec(2)", M_PI / 6}, {"acotan(-1)", 3 * M_PI / 4}, {"asinh(1)", 0.881373587019543}, {"acosh(2)", 1.316957896924817},
    {"atanh(0.5)", 0.5493061443340548}, {"atanh(1)", NAN}, {"asech(0.5)", 1.316957896924817},
    {"acosech(1)", 0.881373587019543}, {"acotanh(2)", 0.5493061443340548}, {"degtorad(180)", M_PI}, {"radtodeg(pi)", 180},
    {"recttopolar_r(-3, 4)", 5}, {"recttopolar_angle(2, 2)", M_PI / 4}, {"polartorect_x(2, pi / 3)", 1},
    {"polartorect_y(2, pi / 6)", 1}, {"ctof(100)", 212}, {"ftoc(212)", 100}, {"ctok(27)", 300}, {"ktoc(300)", 27},
    {"ftok(32)", 273}, {"ktof(273)", 32},
    {"e", M_E}, {"golden * golden - golden", 1}, {"light", 299792458}, {"accel", 9.80665}, {"-inf < -1e308", 1},
    {"1 + 2 * 3 - -4 / 2", 9}, {"8 - 2 - 1", 5}, {"1 / 0", NAN}, {"? + 1", NAN}, {"1 = 1.000000005", 1}, {"1 = 1.00000002", 0},
    {"? = ?", 1}, {"? != 1", 1}, {"? < 1", NAN}, {"? < ?", 0}, {"? <= ?", 1}, {"? >= 1", NAN},
    {"t or t and f", 0}, {"not 1 = 2", 1}, {"? and f", 0}, {"? and t", NAN}, {"? or t", 1}, {"? xor t", NAN}, {"f imp ?", 1},
    {"? eqv ?", 1}, {"? eqv t", 0}, {"if(?, 1, 2)", 2}, {"ifu(?, 1, 2, 3)", 3}, {"ifu(f, 1, 2, 3)", 2},
    {"truecount + falsecount + undefcount + statecount(-77)", 1}, {"cellpos(1) + time", 0}, {"[4, 5]!1", 5}, {"[4, 5]!2", NAN},
    {"[4, 5] = [4, 5]", 1}, {"[4] = 4", 0}, {"[4, 5] + 1", NAN}, {"if(t, [6, 7], 0)!0", 6},
};

static const struct {
    const char *expression;
    double mean, variance, least, most;
} distributions[] = {
    {"random", 0.5, 1.0 / 12, 0, 1}, {"randomsign", 0, 1, -1, 1}, {"uniform(2, 8)", 5, 3, 2, 8},
    {"randint(2)", 1, 0.5, 0, 2}, {"normal(10, 3)", 10, 9, -10, 30}, {"exponential(4)", 4, 16, 0, 100},
    {"poisson(3)", 3, 3, 0, 30}, {"poisson(1e6)", 1e6, 1e6, 0, 2e6}, {"binomial(10, 0.3)", 3, 2.1, 0, 10},
    {"binomial(1e9, 0.5)", 5e8, 2.5e8, 0, 1e9}, {"gamma(2, 6)", 3, 1.5, 0, 30}, {"gamma(1, 0.5)", 0.5, 0.5, 0, 30},
    {"beta(2, 3)", 0.4, 0.04, 0, 1}, {"chi(5)", 5, 10, 0, 60}, {"f(10, 30)", 30.0 / 28, 0.3355, 0, 20},
    {"random - random", 0, 1.0 / 6, -1, 1},
};
/* clang-format on */

LOOP_TEST(expressions_have_their_values, COUNT_OF(values))
{
    /* Once as written, and once with the first argument hidden from constant folding. */
    char hidden[200];
    const char *expression = values[_i].expression, *open = strchr(expression, '(');
    bool has_argument = open && strncmp(expression, "if", 2) != 0;
    snprintf(hidden, sizeof hidden, "%.*s%s%s", has_argument ? (int)(open + 1 - expression) : 0, expression,
             has_argument ? "#Macro(x) * " : "", has_argument ? open + 1 : expression);
    for (int folded = 0; folded < 2; folded++) {
        results[0] = -77;
        evaluate(hidden, 1, folded, "");
        double expected = values[_i].value;
        ck_assert_msg(isnan(expected) ? isnan(results[0])
                                      : fabs(results[0] - expected) <= 1e-14 * fabs(expected),
                      "%s is %.17g", expression, results[0]);
    }
}
END_TEST

LOOP_TEST(distributions_have_their_moments_and_range, COUNT_OF(distributions))
{
    evaluate(distributions[_i].expression, SAMPLES, true, "");
    double mean = 0, variance = 0, least = INFINITY, most = -INFINITY;
    for (int i = 0; i < SAMPLES; i++) {
        mean += results[i] / SAMPLES;
        variance += pow(results[i] - distributions[_i].mean, 2) / SAMPLES;
        least = fmin(least, results[i]);
        most = fmax(most, results[i]);
    }
    ck_assert_double_eq_tol(mean, distributions[_i].mean, 4.5 * sqrt(distributions[_i].variance / SAMPLES));
    ck_assert_double_eq_tol(variance / distributions[_i].variance, 1, 0.11);
    ck_assert(least >= distributions[_i].least && most <= distributions[_i].most);
}
END_TEST

TEST(draws_outside_their_domain_are_undefined_and_huge_ones_end)
{
    const char *bad[] = {
        "uniform(2, 1)", "normal(0, -1)", "exponential(-1)", "poisson(?)", "binomial(2.5, 0.5)",
        "gamma(0, 1)",   "beta(1, 0)",    "chi(0)",          "f(0, 1)"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        evaluate(bad[i], 1, true, "");
        ck_assert_msg(isnan(results[0]), "%s is %g", bad[i], results[0]);
    }
    evaluate("poisson(1e300) / 1e300 + binomial(1e300, 0.5) / 1e300", 1, true, "");
    ck_assert_double_eq_tol(results[0], 1.5, 1e-6);
}
END_TEST

TEST(the_seed_changes_the_draws)
{
    evaluate("random", 1, true, "seed=1");
    double first = results[0];
    evaluate("random", 1, true, "seed=2");
    ck_assert_double_ne(results[0], first);
}
END_TEST

static bool is_call_of(const char *expression, const char *name)
{
    return !strncmp(expression, name, strlen(name)) && strchr("(", expression[strlen(name)]);
}

TEST(no_function_is_without_a_case_above)
{
    for (const struct cd_function *function = cd_functions; function->name; function++) {
        bool found = false;
        for (size_t i = 0; i < COUNT_OF(values); i++)
            found |= is_call_of(values[i].expression, function->name);
        ck_assert_msg(found, "%s has no test", function->name);
    }
    for (const struct cd_function *function = cd_distributions; function->name; function++) {
        bool found = false;
        for (size_t i = 0; i < COUNT_OF(distributions); i++)
            found |= is_call_of(distributions[i].expression, function->name);
        ck_assert_msg(found, "%s has no test", function->name);
    }
}
END_TEST

/* Native code tests equality with a constant by arithmetic on its bits, so its edges get a test of their own.
 */
static const double compared[] = {0, 1, -1, 1e-8, -5e-9, 2e-8, 0.1, -3e9, 1e308};

LOOP_TEST(equality_with_a_constant_ends_exactly_at_the_tolerance, COUNT_OF(compared))
{
    double constant = compared[_i], low = constant - 1e-8, high = constant + 1e-8;
    double cells[] = {low,      nextafter(low, -INFINITY),
                      high,     nextafter(high, INFINITY),
                      constant, -constant,
                      0,        -0.0,
                      5e-300,   1.7e308,
                      -1.7e308, NAN};
    char text[1024];
    FILE *map = fopen(scratch_path("edges.map"), "w");
    for (size_t i = 0; i < COUNT_OF(cells); i++)
        fprintf(map, isnan(cells[i]) ? "?\n" : "%.17g\n", cells[i]);
    fclose(map);
    snprintf(text, sizeof text,
             "[top]\ncomponents : m\n[m]\ntype : cell dim : (1,%zu) delay : transport border : wrapped\n"
             "neighbors : (0,0) initialmapvalue : edges.map localtransition : r\n"
             "[r]\nrule : 7 1 { (0,0) = %.17g }\nrule : 8 1 { t }\n",
             COUNT_OF(cells), constant);
    weft_sim *sim = sim_with("");
    weft_cells *model = weft_cells_create(sim);
    weft_cells_set_observer(model, observe, NULL);
    assert_ok(sim, weft_cells_load(model, write_scratch("f.ma", text)));
    assert_ok(sim, weft_cells_start(model));
    assert_ok(sim, weft_run(sim, 1));
    for (size_t i = 0; i < COUNT_OF(cells); i++)
        ck_assert_double_eq(results[i], cells[i] >= low && cells[i] <= high ? 7 : 8);
    weft_destroy(sim);
}
END_TEST

/* Short decimals are read without strtod(), and must round as it does. */
TEST(decimals_read_as_the_nearest_double)
{
    uint64_t dice = dice_for(1);
    for (int trial = 0; trial < 20000; trial++) {
        char text[20] = {0};
        int length = 2 + roll(&dice, 16), point = roll(&dice, length + 1);
        for (int i = 0; i < length; i++)
            text[i] = (char)(i == point ? '.' : '0' + roll(&dice, 10));
        double number;
        ck_assert(cd_try_number(&(struct cd_scan){.at = text, .end = text + length}, &number));
        ck_assert_msg(number == strtod(text, NULL), "%s was read as %.17g", text, number);
    }
}
END_TEST
