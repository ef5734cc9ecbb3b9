#include "pacing/line.h"

#include <float.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "host/component.h"

#define SPACES " \t"

/* What an editor or a terminal may put in place of plain text. */
static void make_plain(char *text)
{
    static const struct {
        const char *fancy;
        char plain;
    } kinds[] = {{"\xEF\xBB\xBF", ' '}, {"\xC2\xA0", ' '}, {"\xE2\x88\x92", '-'}};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        for (char *at = text; (at = strstr(at, kinds[i].fancy));) {
            memset(at, ' ', strlen(kinds[i].fancy));
            at[strlen(kinds[i].fancy) - 1] = kinds[i].plain;
        }
}

static bool accept(const char **at, char symbol)
{
    *at += strspn(*at, SPACES);
    if (**at != symbol)
        return false;
    ++*at;
    return true;
}

static bool read_port(const weft_devs *devs, const char **at, struct wc_line *line)
{
    *at += strspn(*at, SPACES);
    size_t length = strcspn(*at, SPACES "[");
    for (size_t i = 0; (line->port = weft_devs_input_at(devs, WEFT_TOP, i)); i++)
        if (strlen(line->port) == length && !strncasecmp(line->port, *at, length)) {
            *at += length;
            return true;
        }
    return false;
}

/* An events file has one NaN, one zero and no infinity, and a replay must give the same bits. */
static bool read_number(const char **at, double *number)
{
    const char *start = *at;
    *number = accept(at, '?') ? NAN : wc_read_number(start = *at, at);
    *number = isnan(*number) ? NAN : fmax(fmin(*number, DBL_MAX), -DBL_MAX) + 0.0;
    return *at != start;
}

static const char *read_value(const char **at, struct wc_line *line)
{
    bool tuple = accept(at, '[');
    do {
        if (line->count == WC_LONGEST_TUPLE)
            return "a tuple has at most 256 numbers";
        if (!read_number(at, &line->numbers[line->count++]))
            return "expected a number, a tuple or ?";
    } while (tuple && accept(at, ','));
    if (!tuple)
        return NULL;
    line->numbers[line->count] = (double)line->count;
    line->count++;
    return accept(at, ']') ? NULL : "expected ',' or ']'";
}

const char *wc_line_read(const weft_devs *devs, char *text, struct wc_line *line)
{
    make_plain(text);
    text[strcspn(text, "%")] = '\0';
    const char *at = text + strspn(text, SPACES);
    line->time = NAN;
    line->port = NULL;
    line->count = 0;
    if (!*at || *at == '#')
        return NULL;
    if (!read_port(devs, &at, line)) {
        at = weft_parse_time(at, &line->time);
        if (!at || !strspn(at, SPACES) || !read_port(devs, &at, line))
            return "expected an input port of top, or a time and then one";
    }
    const char *fault = read_value(&at, line);
    if (fault)
        return fault;
    if (*at == ',')
        return "write a decimal point, not a comma";
    accept(&at, ';');
    return at[strspn(at, SPACES)] ? "expected the end of the line after the value" : NULL;
}

void wc_line_write(FILE *file, const struct wc_line *line)
{
    char time[WEFT_TIME_SIZE], number[WC_NUMBER_SIZE];
    bool tuple = line->count > 1;
    weft_format_time(line->time, time);
    fprintf(file, "%s %s %s", time, line->port, tuple ? "[" : "");
    for (size_t i = 0; i < line->count - tuple; i++)
        fprintf(file, "%s%s", i ? ", " : "",
                isnan(line->numbers[i]) ? "?" : wc_write_number(line->numbers[i], number));
    fputs(tuple ? "]\n" : "\n", file);
}
