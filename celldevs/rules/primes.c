#include <math.h>

#include "rules/functions.h"

/* nth_prime sieves from the start on every call, in about 5 ms at this limit. */
enum { LAST_COUNTED_PRIME = 200000, SEGMENT = 16384 };

static uint64_t multiply_mod(uint64_t a, uint64_t b, uint64_t n)
{
    return (uint64_t)((__uint128_t)a * b % n);
}

static bool is_strong_probable_prime(uint64_t n, uint64_t base)
{
    int twos = __builtin_ctzll(n - 1);
    uint64_t x = 1;
    for (uint64_t exponent = (n - 1) >> twos; exponent; exponent >>= 1) {
        if (exponent & 1)
            x = multiply_mod(x, base, n);
        base = multiply_mod(base, base, n);
    }
    bool passed = x == 1;
    for (int i = 0; i < twos && !passed; i++, x = multiply_mod(x, x, n))
        passed = x == n - 1;
    return passed;
}

/* Miller-Rabin with the first nine primes is exact far beyond 2^53, where doubles turn even. */
double cd_is_prime(double n)
{
    static const uint64_t bases[] = {2, 3, 5, 7, 11, 13, 17, 19, 23};
    if (n < 2 || n > 0x1p53 || n != floor(n))
        return false;
    uint64_t whole = (uint64_t)n;
    for (size_t i = 0; i < sizeof bases / sizeof *bases; i++)
        if (whole % bases[i] == 0)
            return whole == bases[i];
    for (size_t i = 0; i < sizeof bases / sizeof *bases; i++)
        if (!is_strong_probable_prime(whole, bases[i]))
            return false;
    return true;
}

double cd_next_prime(double n)
{
    if (n >= 0x1p53)
        return NAN;
    for (int64_t candidate = (int64_t)fmax(n, 1) + 1; candidate < (1LL << 53); candidate++)
        if (cd_is_prime((double)candidate) != 0)
            return (double)candidate;
    return NAN;
}

double cd_nth_prime(double n)
{
    if (n < 1 || n > LAST_COUNTED_PRIME || n != floor(n))
        return NAN;
    uint32_t left = (uint32_t)n - 1, size = n < 50 ? 128 : SEGMENT;
    if (!left)
        return 2;
    /* Odd numbers only: place i of a segment stands for start + 2i. */
    for (uint32_t start = 3;; start += 2 * size) {
        bool composite[SEGMENT];
        __builtin_memset(composite, 0, size);
        for (uint32_t factor = 3; factor * factor < start + 2 * size; factor += 2) {
            uint32_t multiple =
                factor * factor >= start ? factor * factor : ((start + factor - 1) / factor | 1) * factor;
            for (uint32_t i = (multiple - start) / 2; i < size; i += factor)
                composite[i] = true;
        }
        for (uint32_t i = 0; i < size; i++)
            if (!composite[i] && !--left)
                return start + 2 * i;
    }
}
