#include "rules/functions.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* CD++ rounds absolute zero to this, and models were tuned against it. */
static const double freezing_kelvin = 273;

static bool is_whole(double x)
{
    return x == floor(x) && isfinite(x);
}

static double quotient(double a, double b)
{
    return b == 0 ? NAN : a / b;
}

/* fmod is slow, and models mostly use it to take digits from small whole numbers, where this is exact. */
static double remainder_of(double a, double b)
{
    if (fabs(a) < 0x1p31 && b >= 1 && b < 0x1p31 && a == (int32_t)a && b == (int32_t)b)
        return copysign((int32_t)a % (int32_t)b, a);
    return fmod(a, b);
}

static double factorial(double n)
{
    if (!is_whole(n) || n < 0)
        return NAN;
    double product = 1;
    for (int factor = 2; factor <= n && isfinite(product); factor++)
        product *= factor;
    return product;
}

static double combinations(double m, double k)
{
    if (!is_whole(m) || !is_whole(k) || k < 0 || m < k)
        return NAN;
    k = fmin(k, m - k);
    double product = 1;
    /* Each factor is at least 2, so this overflows within 1,024 turns. */
    for (int i = 1; i <= k && isfinite(product); i++)
        product = product < 1e200 ? rint(product * (m - k + i) / i) : product / i * (m - k + i);
    return product;
}

static double greatest_divisor(double a, double b)
{
    if (!is_whole(a) || !is_whole(b))
        return NAN;
    while (b != 0) {
        double rest = fmod(a, b);
        a = b;
        b = rest;
    }
    return fabs(a);
}

#define ONE(name, expression)                                                                                \
    static double name(double x)                                                                             \
    {                                                                                                        \
        return expression;                                                                                   \
    }
#define TWO(name, expression)                                                                                \
    static double name(double x, double y)                                                                   \
    {                                                                                                        \
        return expression;                                                                                   \
    }

/* clang-format off */
ONE(is_integer, is_whole(x))
ONE(is_even, is_whole(x / 2))
ONE(is_odd, is_whole(x) && !is_whole(x / 2))
ONE(fractional, isinf(x) ? 0 : copysign(x - trunc(x), x))
ONE(sign, (x > 0) - (x < 0))
ONE(natural_log, x > 0 ? log(x) : NAN)
ONE(common_log, x > 0 ? log10(x) : NAN)
ONE(secant, quotient(1, cos(x)))
ONE(cosecant, quotient(1, sin(x)))
ONE(cotangent, quotient(1, tan(x)))
ONE(secant_h, 1 / cosh(x))
ONE(cosecant_h, quotient(1, sinh(x)))
ONE(cotangent_h, quotient(1, tanh(x)))
ONE(arc_tangent_h, fabs(x) < 1 ? atanh(x) : NAN)
ONE(arc_secant, acos(quotient(1, x)))
ONE(arc_cosecant, asin(quotient(1, x)))
ONE(arc_cotangent, M_PI_2 - atan(x))
ONE(arc_secant_h, acosh(quotient(1, x)))
ONE(arc_cosecant_h, asinh(quotient(1, x)))
ONE(arc_cotangent_h, arc_tangent_h(quotient(1, x)))
ONE(to_radians, x * M_PI / 180)
ONE(to_degrees, x * 180 / M_PI)
ONE(c_to_f, 9 * x / 5 + 32)
ONE(f_to_c, (x - 32) * 5 / 9)
ONE(c_to_k, x + freezing_kelvin)
ONE(k_to_c, x - freezing_kelvin)
ONE(f_to_k, c_to_k(f_to_c(x)))
ONE(k_to_f, c_to_f(k_to_c(x)))
TWO(least, x < y ? x : y)
TWO(greatest, x > y ? x : y)
TWO(power, x == 0 && y < 0 ? NAN : pow(x, y))
TWO(log_base, quotient(natural_log(x), natural_log(y)))
TWO(root, x < 0 || y == 0 ? NAN : power(x, 1 / y))
TWO(least_multiple, x == 0 && y == 0 ? 0 : fabs(x / greatest_divisor(x, y) * y))
TWO(hypotenuse, x < 0 || y < 0 ? NAN : sqrt(x * x + y * y))
TWO(polar_radius, hypotenuse(fabs(x), fabs(y)))
TWO(polar_angle, atan(quotient(y, x)))
TWO(rect_x, x < 0 ? NAN : x * cos(y))
TWO(rect_y, x < 0 ? NAN : x * sin(y))

const struct cd_function cd_functions[] = {
    {"even", 1, is_even, .is_test = true}, {"odd", 1, is_odd, .is_test = true},
    {"isint", 1, is_integer, .is_test = true}, {"isprime", 1, cd_is_prime, .is_test = true},
    {"trunc", 1, floor}, {"truncupper", 1, ceil}, {"round", 1, rint}, {"fractional", 1, fractional},
    {"abs", 1, fabs}, {"sign", 1, sign}, {"sqrt", 1, sqrt}, {"exp", 1, exp},
    {"ln", 1, natural_log}, {"log", 1, common_log},
    {"fact", 1, factorial}, {"nextprime", 1, cd_next_prime}, {"nth_prime", 1, cd_nth_prime},
    {"sin", 1, sin}, {"cos", 1, cos}, {"tan", 1, tan},
    {"sec", 1, secant}, {"cosec", 1, cosecant}, {"cotan", 1, cotangent},
    {"sinh", 1, sinh}, {"cosh", 1, cosh}, {"tanh", 1, tanh},
    {"sech", 1, secant_h}, {"cosech", 1, cosecant_h}, {"cotanh", 1, cotangent_h},
    {"asin", 1, asin}, {"acos", 1, acos}, {"atan", 1, atan},
    {"asec", 1, arc_secant}, {"acosec", 1, arc_cosecant}, {"acotan", 1, arc_cotangent},
    {"asinh", 1, asinh}, {"acosh", 1, acosh}, {"atanh", 1, arc_tangent_h},
    {"asech", 1, arc_secant_h}, {"acosech", 1, arc_cosecant_h}, {"acotanh", 1, arc_cotangent_h},
    {"degtorad", 1, to_radians}, {"radtodeg", 1, to_degrees},
    {"ctof", 1, c_to_f}, {"ctok", 1, c_to_k}, {"ftoc", 1, f_to_c},
    {"ftok", 1, f_to_k}, {"ktoc", 1, k_to_c}, {"ktof", 1, k_to_f},
    {"remainder", 2, .two = remainder_of}, {"min", 2, .two = least}, {"max", 2, .two = greatest},
    {"power", 2, .two = power}, {"logn", 2, .two = log_base}, {"root", 2, .two = root},
    {"comb", 2, .two = combinations}, {"gcd", 2, .two = greatest_divisor}, {"lcm", 2, .two = least_multiple},
    {"hip", 2, .two = hypotenuse},
    {"recttopolar_r", 2, .two = polar_radius}, {"recttopolar_angle", 2, .two = polar_angle},
    {"polartorect_x", 2, .two = rect_x}, {"polartorect_y", 2, .two = rect_y},
    {0},
};

/* The values are CD++'s, units and all, so that models give the results that they always have. */
const struct cd_constant cd_constants[] = {
    {"pi", M_PI}, {"e", M_E}, {"inf", DBL_MAX}, {"golden", 1.618033988749895},
    {"catalan", 0.9159655941772}, {"euler_gamma", 0.5772156649015329},
    {"accel", 9.80665}, {"grav", 6.67258e-11}, {"light", 299792458}, {"planck", 6.6260755e-34},
    {"avogadro", 6.0221367e23}, {"boltzmann", 1.380658e-23}, {"stefan_boltzmann", 5.67051e-8},
    {"ideal_gas", 22.41410}, {"faraday", 96485.309}, {"rydberg", 10973731.534},
    {"bohr_radius", 0.529177249e-10}, {"bohr_magneton", 9.2740154e-24},
    {"electron_charge", 1.60217733e-19}, {"electron_mass", 9.1093898e-28},
    {"proton_mass", 1.6726231e-24}, {"neutron_mass", 1.6749286e-24}, {"amu", 1.6605402e-27},
    {"pem", 1836.152701},
    {0},
};
/* clang-format on */

const struct cd_function *cd_find_function(const struct cd_function *table, const char *name)
{
    for (; table->name; table++)
        if (!strcmp(table->name, name))
            return table;
    return NULL;
}
