#include "run/numbers.h"

#include <math.h>
#include <stdlib.h>

char digit_groups[GROUPS + 1][GROUP];

__attribute__((constructor)) static void fill_groups(void)
{
    for (size_t value = 0; value < GROUPS; value++)
        for (size_t place = GROUP, rest = value; place--; rest /= 10)
            digit_groups[value][place] = (char)('0' + rest % 10);
}

char *format_fixed(char *text, double value, struct number_format format)
{
    size_t width = (size_t)format.width, decimals = (size_t)format.precision;
    if (isnan(value))
        return mempcpy((char *)memset(text, ' ', width) + width - (width > 0), "?", 1);
    /* Below 2^40 the product is off by under 2^-13, so it rounds as the exact one unless near a half. */
    double scaled = decimals < 10 ? fabs(value) * (double)powers_of_ten[decimals] : INFINITY;
    uint64_t units = scaled < 0x1p40 ? (uint64_t)(scaled + 0.5) : 0;
    if (!(fabs(scaled - (double)units) < 0.499) || fabs(value) >= 0x1p31)
        return text + snprintf(text, FIXED_SIZE, "%*.*f", format.width, format.precision, value);
    uint32_t whole = (uint32_t)(units / powers_of_ten[decimals]);
    size_t length = (signbit(value) != 0) + digit_count(whole) + (decimals > 0) + decimals;
    for (; length < width; length++)
        *text++ = ' ';
    if (signbit(value))
        *text++ = '-';
    text = format_whole(text, whole);
    *text = '.';
    return decimals ? format_digits(text + 1, units % powers_of_ten[decimals], decimals) : text;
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
