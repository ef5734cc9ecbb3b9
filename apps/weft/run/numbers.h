/* Numbers as text, fast enough for a full log. */
#ifndef APP_NUMBERS_H
#define APP_NUMBERS_H

#include <string.h>

#include "cli/app.h"

struct number_format {
    int width, precision;
};

enum { WIDEST_NUMBER = 100, MOST_DECIMALS = 50, FIXED_SIZE = 320 + WIDEST_NUMBER + MOST_DECIMALS };

/* Exactly printf's %W.Pf, but fast, and ? for NaN. Returns the end of the text, which has no NUL. */
char *format_fixed(char *text, double value, struct number_format format);

/* Reads WIDTH-PRECISION. */
weft_status read_number_format(const char *text, struct number_format *format);

/* Decimal digits come four at a time from a table. They are copied as one word, whatever their number, so
 * there must be room for a few bytes past the end. */
enum { GROUP = 4, GROUPS = 10000 };
extern char digit_groups[GROUPS + 1][GROUP];

/* The last `length` digits of a value below GROUPS. */
static inline char *format_group(char *text, uint64_t value, size_t length)
{
    memcpy(text, (const char *)digit_groups + GROUP * (value + 1) - length, GROUP);
    return text + length;
}

/* Of a value below 10^12, likewise. */
static inline char *format_digits(char *text, uint64_t value, size_t length)
{
    if (length > 2 * (size_t)GROUP) {
        text = format_group(text, value / GROUPS / GROUPS, length - 2 * (size_t)GROUP);
        length = 2 * (size_t)GROUP;
    }
    if (length > GROUP) {
        text = format_group(text, value / GROUPS % GROUPS, length - GROUP);
        length = GROUP;
    }
    return format_group(text, value % GROUPS, length);
}

static const uint64_t powers_of_ten[] = {1,       10,       100,       1000,       10000,      100000,
                                         1000000, 10000000, 100000000, 1000000000, 10000000000};

static inline size_t digit_count(uint32_t value)
{
    size_t estimate = (size_t)(32 - __builtin_clz(value | 1)) * 1233 / 4096; /* log10(2) */
    return estimate + ((value | 1) >= powers_of_ten[estimate]);
}

static inline char *format_whole(char *text, uint32_t value)
{
    return format_digits(text, value, digit_count(value));
}

#endif
