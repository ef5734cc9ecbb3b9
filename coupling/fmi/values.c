#include "fmi/values.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "host/component.h"

/* A long double holds every 64-bit integer on the platforms that FMI names. */
#define WHOLE_TYPES(X)                                                                                       \
    X(WC_INT8, int8_t, INT8_MIN, INT8_MAX)                                                                   \
    X(WC_UINT8, uint8_t, 0, UINT8_MAX)                                                                       \
    X(WC_INT16, int16_t, INT16_MIN, INT16_MAX)                                                               \
    X(WC_UINT16, uint16_t, 0, UINT16_MAX)                                                                    \
    X(WC_INT32, int32_t, INT32_MIN, INT32_MAX)                                                               \
    X(WC_UINT32, uint32_t, 0, UINT32_MAX)                                                                    \
    X(WC_INT64, int64_t, INT64_MIN, INT64_MAX)                                                               \
    X(WC_UINT64, uint64_t, 0, UINT64_MAX)

size_t wc_value_room(const struct wc_variable *variable, size_t given)
{
    return wc_is_bytes(variable) ? given + 1 : (variable->elements + 1) * sizeof(double);
}

/* Arithmetic on doubles may miss a whole number by a little, and rounds the greatest 64-bit ones upwards. */
static bool make_whole(long double *number, long double least, long double most)
{
    if ((double)*number == (double)most && *number > most)
        *number = most;
    long double whole = roundl(*number);
    bool fits = whole >= least && whole <= most && fabsl(whole - *number) < 1e-6;
    *number = whole;
    return fits;
}

static bool store(enum wc_type type, int version, void *data, size_t index, long double number)
{
    switch (type) {
#define STORE(name, type, least, most)                                                                       \
    case name:                                                                                               \
        if (!make_whole(&number, least, most))                                                               \
            return false;                                                                                    \
        ((type *)data)[index] = (type)number;                                                                \
        return true;
        WHOLE_TYPES(STORE)
    case WC_FLOAT32:
        if (isfinite(number) && fabsl(number) > FLT_MAX)
            return false;
        ((float *)data)[index] = (float)number;
        return true;
    case WC_BOOLEAN:
        if (version == 2)
            ((int *)data)[index] = number != 0;
        else
            ((bool *)data)[index] = number != 0;
        return !isnan(number);
    default:
        ((double *)data)[index] = (double)number;
        return true;
    }
}

static double fetch(enum wc_type type, int version, const void *data, size_t index)
{
    switch (type) {
#define FETCH(name, type, least, most)                                                                       \
    case name:                                                                                               \
        return (double)((const type *)data)[index];
        WHOLE_TYPES(FETCH)
    case WC_FLOAT32:
        return ((const float *)data)[index];
    case WC_BOOLEAN:
        return version == 2 ? ((const int *)data)[index] != 0 : ((const unsigned char *)data)[index] != 0;
    default:
        return ((const double *)data)[index];
    }
}

static enum wc_type element_type(const struct wc_variable *variable)
{
    return wc_is_bytes(variable) ? WC_UINT8 : variable->type;
}

static bool wrong_count(const struct wc_variable *variable, size_t count, struct wc_report *report)
{
    return wc_fault(report, "%s takes %zu value%s, and was given %zu", variable->name, variable->elements,
                    variable->elements == 1 ? "" : "s", count);
}

bool wc_value_from_port(const struct wc_variable *variable, int version, const double *items, size_t doubles,
                        struct wc_value *value, struct wc_report *report)
{
    size_t count = doubles > 1 ? doubles - 1 : doubles;
    if (wc_is_bytes(variable)) {
        value->size = count = doubles == 1 && items[0] == 0 ? 0 : count;
        ((char *)value->data)[count] = '\0';
    } else if (count != variable->elements) {
        return wrong_count(variable, count, report);
    }
    for (size_t i = 0; i < count; i++) {
        char text[WC_NUMBER_SIZE];
        if (!store(element_type(variable), version, value->data, i, items[i]))
            return wc_fault(report, "the %s input %s cannot take %s", wc_type_name(variable->type, version),
                            variable->name,
                            isnan(items[i]) ? "an undefined value" : wc_write_number(items[i], text));
    }
    return true;
}

bool wc_value_to_port(const struct wc_variable *variable, int version, const struct wc_value *value,
                      struct wc_numbers *port)
{
    size_t count = wc_is_bytes(variable) ? value->size : variable->elements;
    for (size_t i = 0; i < count; i++) {
        double number = fetch(element_type(variable), version, value->data, i);
        if (!wc_push(port, isnan(number) ? NAN : number))
            return false;
    }
    return (!wc_is_bytes(variable) && !variable->rank) || wc_push(port, (double)count);
}

static bool read_bytes(const struct wc_variable *variable, const char *text, struct wc_value *value,
                       struct wc_report *report)
{
    size_t length = strlen(text);
    if (variable->type == WC_STRING) {
        memcpy(value->data, text, length + 1);
        value->size = length;
        return true;
    }
    if (length % 2 || strspn(text, "0123456789abcdefABCDEF") != length)
        return wc_fault(report, "%s takes pairs of hexadecimal digits, not '%.80s'", variable->name, text);
    for (value->size = 0; value->size < length / 2; value->size++, text += 2)
        ((unsigned char *)value->data)[value->size] =
            (unsigned char)strtol((char[]){text[0], text[1], 0}, NULL, 16);
    return true;
}

/* Reads one element, which is the `length` characters at `text`. */
static bool read_element(enum wc_type type, const char *text, size_t length, long double *number)
{
    bool yes = length == 4 && !strncasecmp(text, "true", 4),
         no = length == 5 && !strncasecmp(text, "false", 5);
    const char *end;
    *number = yes || no ? yes : wc_read_number(text, &end);
    if (yes || no)
        return type == WC_BOOLEAN;
    if (type > WC_FLOAT64 && strspn(text, "+-0123456789") == length && end == text + length)
        *number = strtold(text, NULL); /* all its digits, which a double may not hold */
    return end == text + length && !isnan(*number) && (type != WC_BOOLEAN || *number == 0 || *number == 1);
}

bool wc_value_from_text(const struct wc_variable *variable, int version, const char *text,
                        struct wc_value *value, struct wc_report *report)
{
    if (wc_is_bytes(variable))
        return read_bytes(variable, text, value, report);
    const char *gaps = variable->rank ? " \t\n,[]" : " \t\n";
    size_t count = 0;
    for (size_t length; *(text += strspn(text, gaps)); text += length, count++) {
        long double number;
        length = strcspn(text, gaps);
        if (count >= variable->elements)
            continue;
        if (!read_element(variable->type, text, length, &number) ||
            !store(variable->type, version, value->data, count, number))
            return wc_fault(report, "the %s variable %s cannot take '%.*s'%s",
                            wc_type_name(variable->type, version), variable->name,
                            length < 80 ? (int)length : 80, text,
                            memchr(text, ',', length) ? " (write a decimal point, not a comma)" : "");
        if ((double)number < variable->least || (double)number > variable->most)
            return wc_fault(report, "%s must be at %s %.15g, not %.15g", variable->name,
                            number < variable->least ? "least" : "most",
                            number < variable->least ? variable->least : variable->most, (double)number);
    }
    return count == variable->elements || wrong_count(variable, count, report);
}
