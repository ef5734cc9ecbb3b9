#include "run/numbers.h"

#include <math.h>
#include <stdlib.h>

enum { SHORT_PADDING = 16 };

static const uint64_t powers_of_ten[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, EIGHT_DIGITS};

/* Writes the spaces and sign before `length` characters. */
static inline char *pad(char *text, size_t length, size_t width, bool negative)
{
    size_t spaces = width > length + negative ? width - length - negative : 0;
    if (spaces > SHORT_PADDING)
        memset(text, ' ', spaces);
    else
        memset(text, ' ', SHORT_PADDING); /* a constant size needs no call */
    text[spaces] = '-';
    return text + spaces + negative;
}

char *format_fixed(char *text, double value, struct number_format format)
{
    size_t width = (size_t)format.width, decimals = (size_t)format.precision;
    if (isnan(value))
        return mempcpy(pad(text, 1, width, false), "?", 1);
    /* Below 2^40 the product is off by under 2^-13, so it rounds as the exact one unless near a half. */
    double scaled = decimals <= 8 ? fabs(value) * (double)(int64_t)powers_of_ten[decimals] : INFINITY;
    uint64_t units = scaled < 0x1p40 ? (uint64_t)(int64_t)(scaled + 0.5) : 0;
    if (!(fabs(scaled - (double)(int64_t)units) < 0.499) || fabs(value) >= EIGHT_DIGITS - 1)
        return text + snprintf(text, FIXED_SIZE, "%*.*f", format.width, format.precision, value);
    /* A short number is converted whole, which spares a division. */
    bool is_short = units < EIGHT_DIGITS && decimals < 8;
    uint64_t fraction = digits_of((uint32_t)(is_short ? units : units % powers_of_ten[decimals]));
    uint64_t whole =
        is_short ? fraction << 8 * decimals : digits_of((uint32_t)(units / powers_of_ten[decimals]));
    size_t zeros = leading_zeros(whole);
    text = put_digits(pad(text, 8 - zeros + (decimals > 0) + decimals, width, signbit(value)), whole, zeros);
    *text = '.';
    return decimals ? put_digits(text + 1, fraction, 8 - decimals) : text;
}

weft_status read_number_format(const char *text, struct number_format *format)
{
    char *dash, *end = NULL;
    long width = strtol(text, &dash, 10),
         precision = dash > text && *dash == '-' ? strtol(dash + 1, &end, 10) : -1;
    if (!end || end == dash + 1 || *end || width < 1 || width > WIDEST_NUMBER || precision < 0 ||
        precision > MOST_DECIMALS)
        return usage_error("the number format must be WIDTH-PRECISION, such as 12-5, not '%s'", text);
    *format = (struct number_format){(int)width, (int)precision};
    return WEFT_OK;
}
