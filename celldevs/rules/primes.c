#include <math.h>

#include "rules/functions.h"

enum { LAST_COUNTED_PRIME = 200000, SEGMENT = 16384 };

/* How many primes lie below 3 + 2 * SEGMENT * i, so that nth_prime need sieve only one segment. */
static const uint32_t primes_before[] = {
    1,      3512,   6543,   9439,   12251,  15000,  17704,  20379,  23000,  25607,  28223,  30789,
    33335,  35851,  38368,  40883,  43390,  45859,  48340,  50805,  53228,  55672,  58096,  60509,
    62947,  65348,  67763,  70169,  72547,  74928,  77279,  79667,  82025,  84379,  86756,  89083,
    91466,  93794,  96113,  98460,  100786, 103109, 105408, 107738, 110056, 112363, 114700, 116973,
    119268, 121550, 123841, 126129, 128413, 130666, 132938, 135227, 137524, 139802, 142071, 144348,
    146605, 148858, 151128, 153384, 155611, 157880, 160144, 162373, 164598, 166849, 169084, 171292,
    173514, 175761, 177975, 180197, 182420, 184634, 186866, 189111, 191308, 193541, 195746, 198007};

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
    if (n == 1)
        return 2;
    uint32_t segment = sizeof primes_before / sizeof *primes_before - 1, size = n < 50 ? 128 : SEGMENT;
    while (primes_before[segment] >= n)
        segment--;
    uint32_t left = (uint32_t)n - primes_before[segment];
    /* Odd numbers only: place i of a segment stands for start + 2i. */
    for (uint32_t start = 3 + 2 * SEGMENT * segment;; start += 2 * size) {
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
