/* What CD++'s headers and the compilers of its day gave every source file unasked.
 *
 * The headers in this folder are C++98, since some projects compile as nothing later. */
#ifndef WEFT_CDPP_PRELUDE_H
#define WEFT_CDPP_PRELUDE_H

#include <assert.h>
#include <ctype.h>
#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <algorithm>
#include <iostream>
#include <list>
#include <map>
#include <string>
#include <vector>

using namespace std;

/* A constant made by such a constructor needs no writable memory, so it is no obstacle to speculation. */
#if __cplusplus >= 201103L
#define WEFT_CONSTEXPR constexpr
#else
#define WEFT_CONSTEXPR
#endif

#endif
