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

/* Digits are made and stored eight at a time, whatever their number, so text needs room for 8 bytes past its
 * end. */
enum { EIGHT_DIGITS = 100000000 };
#define ZERO_CHARACTERS 0x3030303030303030U

/* The digits of a value below EIGHT_DIGITS, the first in the lowest byte. Each line halves all the groups
 * at once; the multiplications divide by 100 and by 10. */
static inline uint64_t digits_of(uint32_t value)
{
    uint64_t fours = value / 10000 | (uint64_t)(value % 10000) << 32;
    uint64_t hundreds = fours * 10486 >> 20 & 0x0000007F0000007F;
    uint64_t pairs = hundreds | (fours - 100 * hundreds) << 16;
    uint64_t tens = pairs * 103 >> 10 & 0x000F000F000F000F;
    return tens | (pairs - 10 * tens) << 8;
}

/* How many zeros lead the digits, short of the last. */
static inline size_t leading_zeros(uint64_t digits)
{
    return (size_t)__builtin_ctzll(digits | 1ULL << 56) / 8;
}

/* Writes the digits after the first `skipped`, which is below 8. */
static inline char *put_digits(char *text, uint64_t digits, size_t skipped)
{
    uint64_t characters = (digits | ZERO_CHARACTERS) >> 8 * skipped;
    memcpy(text, &characters, sizeof characters);
    return text + 8 - skipped;
}

static inline char *format_whole(char *text, uint32_t value)
{
    uint64_t digits = digits_of(value < EIGHT_DIGITS ? value : value / EIGHT_DIGITS);
    text = put_digits(text, digits, leading_zeros(digits));
    return value < EIGHT_DIGITS ? text : put_digits(text, digits_of(value % EIGHT_DIGITS), 0);
}

/* For a series of close numbers, which mostly differ in just their last two digits. Zero it first. */
struct close_numbers {
    uint32_t hundred, length;
    char text[8]; /* of hundred / 100 */
};

static inline char *format_close(char *text, struct close_numbers *series, uint32_t value)
{
    if (value < 100)
        return format_whole(text, value);
    if (value - series->hundred >= 100) {
        series->hundred = value - value % 100;
        series->length = (uint32_t)(format_whole(series->text, value / 100) - series->text);
    }
    uint32_t rest = value - series->hundred, tens = rest * 103 >> 10;
    text = (char *)memcpy(text, series->text, sizeof series->text) + series->length;
    text[0] = (char)('0' + tens);
    text[1] = (char)('0' + rest - 10 * tens);
    return text + 2;
}

#endif
