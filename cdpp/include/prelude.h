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

/* An input that comes too early, and is later undone, can make an atomic pop an empty container. That must
 * fail the call, not corrupt memory. This is the standard library's hook for such checks, of which only those
 * in pop functions are wanted: published atomics print the front() of an empty list. */
#include <debug/assertions.h>
namespace weft_cdpp
{
void refuseEmpty() __attribute__((noreturn));
}
#undef __glibcxx_requires_nonempty
#define __glibcxx_requires_nonempty()                                                                        \
    (__func__[0] == 'p' && this->empty() ? weft_cdpp::refuseEmpty() : (void)0)

#include <iostream>
#include <list>
#include <map>
#include <string>
#include <vector>

using namespace std;

/* A difference of sizes went to abs(int), which had no rivals then. */
inline int abs(unsigned number)
{
    return abs(static_cast<int>(number));
}

inline long abs(unsigned long number)
{
    return abs(static_cast<long>(number));
}

/* A constant made by such a constructor needs no writable memory, so it is no obstacle to speculation. */
#if __cplusplus >= 201103L
#define WEFT_CONSTEXPR constexpr
#else
#define WEFT_CONSTEXPR
#endif

#endif
