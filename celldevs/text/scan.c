#include "text/scan.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\n';
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

struct cd_scan cd_scan_text(struct cd_context *context, const struct cd_text *text)
{
    return (struct cd_scan){context, text->data, text->data + text->size};
}

struct cd_scan cd_trimmed(struct cd_scan scan)
{
    cd_peek(&scan);
    while (scan.end > scan.at && is_space(scan.end[-1]))
        scan.end--;
    return scan;
}

const char *cd_lowered(struct cd_scan scan)
{
    char *copy = cd_copy(scan.context, scan.at, (size_t)(scan.end - scan.at));
    for (char *c = copy; *c; c++)
        if (*c >= 'A' && *c <= 'Z')
            *c = (char)(*c - 'A' + 'a');
    return copy;
}

const char *cd_file_name(struct cd_scan scan)
{
    scan = cd_trimmed(scan);
    if (scan.at == scan.end)
        cd_unexpected(&scan, "a file name");
    bool quoted = scan.end - scan.at > 2 && *scan.at == '"' && scan.end[-1] == '"';
    return cd_copy(scan.context, scan.at + quoted, (size_t)(scan.end - scan.at) - 2 * (size_t)quoted);
}

const char *cd_skip_quotation(const char *quote, const char *end)
{
    const char *close = quote + 1;
    while (close < end && *close != '"' && *close != '\n')
        close++;
    return close < end && *close == '"' ? close + 1 : quote + 1;
}

const char *cd_find_unquoted(const char *at, const char *end, char wanted)
{
    const char *found = memchr(at, wanted, (size_t)(end - at)), *quote;
    while (found && (quote = memchr(at, '"', (size_t)(found - at)))) {
        at = cd_skip_quotation(quote, end);
        if (at > found)
            found = memchr(at, wanted, (size_t)(end - at));
    }
    return found;
}

bool cd_next_line(struct cd_scan *text, struct cd_scan *line)
{
    if (text->at >= text->end)
        return false;
    const char *end = memchr(text->at, '\n', (size_t)(text->end - text->at));
    *line = (struct cd_scan){text->context, text->at, end ? end : text->end};
    text->at = end ? end + 1 : text->end;
    const char *comment = cd_find_unquoted(line->at, line->end, '%');
    if (comment)
        line->end = comment;
    if (cd_peek(line) == '#')
        line->end = line->at;
    return true;
}

char cd_peek(struct cd_scan *scan)
{
    while (scan->at < scan->end && is_space(*scan->at))
        scan->at++;
    return (char)(scan->at < scan->end ? *scan->at : '\0');
}

bool cd_accept(struct cd_scan *scan, const char *symbol)
{
    size_t length = strlen(symbol);
    if (cd_peek(scan) != *symbol || (size_t)(scan->end - scan->at) < length ||
        memcmp(scan->at, symbol, length) != 0)
        return false;
    scan->at += length;
    return true;
}

_Noreturn void cd_unexpected(struct cd_scan *scan, const char *wanted)
{
    const char *before = scan->at;
    if (!cd_peek(scan))
        cd_error(scan->context, before, "expected %s here", wanted);
    if (*scan->at == ',' && scan->at == before && is_digit(scan->at[1]))
        cd_error(scan->context, scan->at,
                 "this looks like a decimal comma or a list with commas; write a decimal "
                 "point, and put spaces between values");
    if (*scan->at == '#')
        cd_error(scan->context, scan->at, "expected %s, not '#'; a comment within a line starts with '%%'",
                 wanted);
    int length = 1;
    while (length < 40 && scan->at + length < scan->end && cd_is_name_character(*scan->at) &&
           cd_is_name_character(scan->at[length]))
        length++;
    cd_error(scan->context, scan->at, "expected %s, not '%.*s'", wanted, length, scan->at);
}

void cd_expect(struct cd_scan *scan, const char *symbol)
{
    const char *before = scan->at;
    if (cd_accept(scan, symbol))
        return;
    char wanted[16];
    snprintf(wanted, sizeof wanted, "'%s'", symbol);
    scan->at = before;
    cd_unexpected(scan, wanted);
}

bool cd_is_name_character(char c)
{
    return (unsigned char)c > ' ' && !strchr("()[]{}@:,;=~", c);
}

const char *cd_name(struct cd_scan *scan, const char *wanted)
{
    if (!cd_is_name_character(cd_peek(scan)) || (*scan->at == '#' && !cd_is_name_character(scan->at[1])))
        cd_unexpected(scan, wanted);
    struct cd_scan name = *scan;
    while (scan->at < scan->end && cd_is_name_character(*scan->at))
        scan->at++;
    name.end = scan->at;
    return cd_lowered(name);
}

static const char *skip_digits(const char *at, const char *end)
{
    while (at < end && is_digit(*at))
        at++;
    return at;
}

/* The host may have chosen a locale with a decimal comma. */
static double convert(struct cd_context *context, const char *start, const char *end)
{
    char digits[512];
    if (end - start >= (ptrdiff_t)sizeof digits)
        cd_error(context, start, "a number may have at most %zu digits", sizeof digits - 1);
    memcpy(digits, start, (size_t)(end - start));
    digits[end - start] = '\0';
    locale_t plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
    double number = plain ? strtod_l(digits, NULL, plain) : strtod(digits, NULL);
    if (plain)
        freelocale(plain);
    if (isinf(number))
        cd_error(context, start, "this number is too large; the largest is inf, about 1.8e308");
    return number;
}

enum { SHORT_DECIMAL = 16 };

/* The digits and the power of ten are both exact, so one division rounds as strtod() does. */
static double short_decimal(const char *start, const char *point, const char *end)
{
    int64_t digits = 0, scale = 1;
    for (const char *digit = start; digit < end; digit++) {
        digits = digit == point ? digits : 10 * digits + (*digit - '0');
        scale *= digit > point ? 10 : 1;
    }
    return point == end ? (double)digits : (double)digits / (double)scale;
}

bool cd_try_number(struct cd_scan *scan, double *number)
{
    char sign = cd_peek(scan);
    const char *start = scan->at + (sign == '-' || sign == '+'), *whole_end = skip_digits(start, scan->end);
    const char *end = whole_end < scan->end && *whole_end == '.' && whole_end[1] != '.'
                          ? skip_digits(whole_end + 1, scan->end)
                          : whole_end;
    const char *digits_end = end;
    if (whole_end == start && end - start < 2)
        return false;
    if (end < scan->end && (*end == 'e' || *end == 'E')) {
        const char *exponent = end + 1 + (end[1] == '-' || end[1] == '+');
        if (exponent < scan->end && is_digit(*exponent))
            end = skip_digits(exponent, scan->end);
    }
    double size = end == digits_end && end - start < SHORT_DECIMAL ? short_decimal(start, whole_end, end)
                                                                   : convert(scan->context, start, end);
    *number = sign == '-' ? 0 - size : size;
    scan->at = end;
    return true;
}

bool cd_try_number_line(struct cd_scan *text, double *number)
{
    const char *start = text->at, *point = skip_digits(start, text->end);
    const char *end = point < text->end && *point == '.' ? skip_digits(point + 1, text->end) : point;
    if (point == start || end == text->end || *end != '\n' || end - start >= SHORT_DECIMAL)
        return false;
    *number = short_decimal(start, point, end);
    text->at = end + 1;
    return true;
}

static void expect_separator(struct cd_scan *scan)
{
    if (scan->at < scan->end && !is_space(*scan->at) && *scan->at != ';')
        cd_unexpected(scan, "the end of the value");
}

double cd_number(struct cd_scan *scan, const char *wanted)
{
    double number;
    if (!cd_try_number(scan, &number))
        cd_unexpected(scan, wanted);
    expect_separator(scan);
    return number;
}

int32_t cd_whole(struct cd_scan *scan, const char *wanted)
{
    cd_peek(scan);
    const char *at = scan->at;
    double number = cd_number(scan, wanted);
    if (number != floor(number) || number < 0 || number > INT32_MAX)
        cd_error(scan->context, at, "%s must be a whole number from 0 to %d", wanted, INT32_MAX);
    return (int32_t)number;
}

const char *weft_parse_time(const char *text, double *milliseconds)
{
    static const double units[] = {3600000, 60000, 1000, 1, 0};
    double fields[5] = {0};
    size_t count = 0;
    do {
        text += count > 0;
        if (!is_digit(*text))
            return NULL;
        for (; is_digit(*text); text++)
            fields[count] = 10 * fields[count] + (*text - '0');
    } while (++count < 5 && *text == ':');
    /* Later CD++ adds a fifth field for parts of a millisecond. Only a zero one is a time here, and so
     * is a zero after a point, as in 0:0:5.0. */
    if (*text == '.' && count != 4 && text[1] == '0')
        text += 1 + strspn(text + 1, "0");
    *milliseconds = count == 1 ? fields[0] : 0;
    for (size_t i = 0; count > 1 && i < count; i++)
        *milliseconds += fields[i] * units[i];
    return count != 2 && fields[4] == 0 && *milliseconds <= 0x1p53 ? text : NULL;
}

size_t weft_format_time(double milliseconds, char text[WEFT_TIME_SIZE])
{
    if (!(milliseconds < 0x1p63))
        return (size_t)snprintf(text, WEFT_TIME_SIZE, "infinity");
    unsigned long long whole = (unsigned long long)fmax(milliseconds, 0);
    return (size_t)snprintf(text, WEFT_TIME_SIZE, "%02llu:%02llu:%02llu:%03llu", whole / 3600000,
                            whole / 60000 % 60, whole / 1000 % 60, whole % 1000);
}

double cd_time(struct cd_scan *scan)
{
    double time;
    const char *end = cd_peek(scan) ? weft_parse_time(scan->at, &time) : NULL;
    if (!end || end > scan->end || (end < scan->end && !is_space(*end) && *end != ','))
        cd_error(scan->context, scan->at, "expected a time, as hh:mm:ss:mmm or whole milliseconds");
    scan->at = end;
    expect_separator(scan);
    return time;
}

static double element(struct cd_scan *scan)
{
    double number;
    if (cd_accept(scan, "?"))
        return NAN;
    if (cd_try_number(scan, &number))
        return number;
    const char *word = scan->at + (cd_peek(scan) == '-');
    if (scan->end - word < 3 || strncasecmp(word, "inf", 3) != 0)
        cd_unexpected(scan, "a number or ?");
    number = word == scan->at ? DBL_MAX : -DBL_MAX;
    scan->at = word + 3;
    return number;
}

struct cd_value cd_value(struct cd_scan *scan)
{
    struct cd_value value = {0};
    if (cd_accept(scan, "[")) {
        double items[CD_LONGEST_TUPLE];
        do {
            if (value.length == CD_LONGEST_TUPLE)
                cd_error(scan->context, scan->at, "a tuple may have at most %d elements", CD_LONGEST_TUPLE);
            items[value.length++] = element(scan);
        } while (cd_accept(scan, ","));
        cd_expect(scan, "]");
        value.items =
            memcpy(cd_new(scan->context, value.length, sizeof *items), items, value.length * sizeof *items);
        value.first = items[0];
    } else {
        value.first = element(scan);
    }
    expect_separator(scan);
    return value;
}

bool cd_try_coordinates(struct cd_scan *scan, int32_t coordinates[WEFT_MOST_DIMENSIONS], size_t *count)
{
    struct cd_scan ahead = *scan;
    if (!cd_accept(&ahead, "("))
        return false;
    *count = 0;
    do {
        bool negative = cd_accept(&ahead, "-");
        if (!negative)
            cd_accept(&ahead, "+");
        if (!is_digit(cd_peek(&ahead)))
            return false;
        double number = 0;
        for (; ahead.at < ahead.end && is_digit(*ahead.at); ahead.at++)
            number = 10 * number + (*ahead.at - '0');
        if (*count == WEFT_MOST_DIMENSIONS)
            cd_error(scan->context, scan->at, "a space may have at most %d dimensions", WEFT_MOST_DIMENSIONS);
        /* Anything so large is outside every space, and is refused by whoever asked. */
        coordinates[(*count)++] = (int32_t)(negative ? -fmin(number, INT32_MAX) : fmin(number, INT32_MAX));
    } while (cd_accept(&ahead, ","));
    if (!cd_accept(&ahead, ")"))
        return false;
    *scan = ahead;
    return true;
}

void cd_coordinates(struct cd_scan *scan, size_t dimensions, int32_t coordinates[WEFT_MOST_DIMENSIONS])
{
    size_t count;
    cd_peek(scan);
    const char *at = scan->at;
    if (!cd_try_coordinates(scan, coordinates, &count))
        cd_error(scan->context, at, "expected whole coordinates in parentheses, such as (0,1)");
    if (count != dimensions)
        cd_error(scan->context, at, "this has %zu coordinates, but the space has %zu dimensions", count,
                 dimensions);
}
