#ifndef WEFT_CDPP_MATHINCL_H
#define WEFT_CDPP_MATHINCL_H

#include "real.h"

#define M_INFINITO DBL_MAX

inline Value sign(Value number)
{
    return (number > 0) - (number < 0);
}

#endif
