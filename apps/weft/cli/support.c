#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "cli/app.h"

void *allocate(void *block, size_t count, size_t size)
{
    size_t total;
    bool overflow = __builtin_mul_overflow(count ? count : 1, size, &total);
    void *resized = overflow ? NULL : weft_reserve(app.sim, block, total);
    if (!resized) {
        fputs("weft: out of memory\n", stderr);
        exit(1);
    }
    return resized;
}

char *format_text(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = allocate(NULL, size, 1);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

char **split_text(const char *text, char separator, size_t *count)
{
    char **parts = allocate(NULL, strlen(text) + 2, sizeof *parts);
    *count = 0;
    for (char *part = format_text("%s", text); part;) {
        parts[(*count)++] = part;
        part = strchr(part, separator);
        if (part)
            *part++ = '\0';
    }
    return parts;
}

bool has_suffix(const char *text, const char *suffix)
{
    return strlen(text) >= strlen(suffix) && !strcasecmp(text + strlen(text) - strlen(suffix), suffix);
}

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

bool is_first_process(void)
{
    return weft_process(app.sim) == 0;
}

/* A spreadsheet would take a leading sign for a formula, so such text gets an apostrophe. */
char *csv_text(const char *text)
{
    char *end;
    strtod(text, &end);
    bool formula = *text && strchr("=+-@\t\r", *text) && *end, quoted = formula || strpbrk(text, ",\"\r\n");
    char *field = allocate(NULL, 2 * strlen(text) + sizeof "\"'\"", 1);
    end = stpcpy(field, formula ? "\"'" : quoted ? "\"" : "");
    for (; *text; text++) {
        if (*text == '"')
            *end++ = '"';
        *end++ = *text;
    }
    stpcpy(end, quoted ? "\"" : "");
    return field;
}

void write_csv_text(FILE *file, const char *text)
{
    char *field = csv_text(text);
    fputs(field, file);
    weft_reserve(app.sim, field, 0);
}

void write_html_text(FILE *file, const char *text)
{
    for (; *text; text++) {
        if (strchr("&<>\"'", *text))
            fprintf(file, "&#%d;", *text);
        else
            putc(*text, file);
    }
}

/* Text that reads back as the same double. NA is the missing value of both R and pandas. */
const char *exact_number(double value, char text[NUMBER_SIZE])
{
    snprintf(text, NUMBER_SIZE, "%.15g", value);
    if (strtod(text, NULL) != value)
        snprintf(text, NUMBER_SIZE, "%.17g", value);
    return isnan(value) ? "NA" : text;
}
