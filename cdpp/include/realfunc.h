/* Functions of a Real, named as in rules. Random ones draw from the atomic's own stream. */
#ifndef WEFT_CDPP_REALFUNC_H
#define WEFT_CDPP_REALFUNC_H

#include "mathincl.h"

Real randInt(const Real &most);
Real random(const Real &unused);
Real uniform(const Real &low, const Real &high);
Real normal(const Real &mean, const Real &deviation);
Real exponential(const Real &mean);
Real poisson(const Real &mean);
Real chi(const Real &degrees);
Real binomial(const Real &trials, const Real &chance);
Real beta(const Real &a, const Real &b);
Real gamma(const Real &rate, const Real &shape);
Real randomSign(const Real &unused);
Real power(const Real &base, const Real &exponent);

#define WEFT_CDPP_OF_REAL(name, function)                                                                    \
    inline Real name(const Real &real)                                                                       \
    {                                                                                                        \
        return function(real.value());                                                                       \
    }
WEFT_CDPP_OF_REAL(abs, fabs)
WEFT_CDPP_OF_REAL(sqrt, sqrt)
WEFT_CDPP_OF_REAL(exp, exp)
WEFT_CDPP_OF_REAL(ln, log)
WEFT_CDPP_OF_REAL(log, log10)
WEFT_CDPP_OF_REAL(sin, sin)
WEFT_CDPP_OF_REAL(cos, cos)
WEFT_CDPP_OF_REAL(tan, tan)
WEFT_CDPP_OF_REAL(asin, asin)
WEFT_CDPP_OF_REAL(acos, acos)
WEFT_CDPP_OF_REAL(atan, atan)
WEFT_CDPP_OF_REAL(sinh, sinh)
WEFT_CDPP_OF_REAL(cosh, cosh)
WEFT_CDPP_OF_REAL(tanh, tanh)
WEFT_CDPP_OF_REAL(sign, sign)
WEFT_CDPP_OF_REAL(round, round)
WEFT_CDPP_OF_REAL(trunc, floor)
WEFT_CDPP_OF_REAL(truncUpper, ceil)

inline Real remainder(const Real &dividend, const Real &divisor)
{
    return fmod(dividend.value(), divisor.value());
}

inline Real fractional(const Real &real)
{
    return fmod(real.value(), 1);
}

#endif
