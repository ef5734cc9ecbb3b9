/* Logs are read a line at a time, as they may be far larger than memory. Both of CD++'s forms have the
 * same fields from the kind of message on:
 *   Mensaje Y / 00:00:00:100 / maze(1,6)(29) / out / 1.00000 para maze(02)
 *   0 / L / Y / 00:00:00:100:0 / maze(1,6)(29) / out / 1.00000 / maze(02) */
#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "draw/canvas.h"

enum { LONGEST_LINE = 1 << 14, MOST_FIELDS = 9 };
enum { TIME, SOURCE, PORT, VALUE, FIELDS };

struct reader {
    FILE *file;
    const char *path;
    struct picture *picture;
    size_t line, outputs;
    double time;
    int previous;
    bool unfinished; /* the file ended within this line */
    char text[LONGEST_LINE];
};

/* All that is read from a log is ASCII, so dropping zero bytes is enough to read UTF-16. */
static bool next_line(struct reader *reader)
{
    size_t length = 0;
    int c;
    while ((c = getc_unlocked(reader->file)) != EOF) {
        if (!c)
            continue;
        bool second_half = c == '\n' && reader->previous == '\r';
        reader->previous = c;
        if (second_half)
            continue;
        if (c == '\n' || c == '\r')
            break;
        if (length + 1 < LONGEST_LINE)
            reader->text[length++] = (char)c;
    }
    reader->text[length] = '\0';
    reader->line++;
    reader->unfinished = c == EOF;
    return c != EOF || length;
}

/* The fields after the kind of an output message; NULL for any other line. Missing ones are NULL too. */
static char **output_fields(char *text, char *fields[MOST_FIELDS + FIELDS])
{
    size_t count = 0;
    for (char *field; count < MOST_FIELDS && (field = strsep(&text, "/"));) {
        field += strspn(field, " \t");
        for (char *end = field + strlen(field); end > field && isspace((unsigned char)end[-1]);)
            *--end = '\0';
        fields[count++] = field;
    }
    for (size_t kind = 0; kind < count && kind < 3; kind += 2)
        if (!strcasecmp(fields[kind], "Y") || has_suffix(fields[kind], " Y") ||
            has_suffix(fields[kind], "\tY"))
            return fields + kind + 1;
    return NULL;
}

static weft_status bad_line(const struct reader *reader, const char *problem)
{
    return usage_error("%s:%zu: %s", reader->path, reader->line, problem);
}

static bool read_cell(const weft_space_info *space, const char *text, uint32_t *cell)
{
    *cell = 0;
    for (size_t d = 0; d < space->dimensions; d++) {
        char *end;
        long coordinate = strtol(text + 1, &end, 10);
        if (end == text + 1 || coordinate < 0 || coordinate >= space->extent[d])
            return false;
        *cell = *cell * (uint32_t)space->extent[d] + (uint32_t)coordinate;
        text = end + strspn(end, " ");
        if (*text != (d + 1 < space->dimensions ? ',' : ')'))
            return false;
    }
    return true;
}

static bool read_value(const char *text, double *value)
{
    bool tuple = *text == '[';
    char *end;
    text += tuple + strspn(text + tuple, " ");
    *value = strtod(text, &end);
    if (isinf(*value)) /* a cell holds it as the greatest number */
        *value = copysign(DBL_MAX, *value);
    if (*text == '?')
        *value = NAN;
    end += *text == '?';
    return end > text && (!*end || isspace((unsigned char)*end) || (tuple && strchr(",]", *end)));
}

static weft_status read_output(struct reader *reader, char **fields)
{
    const weft_space_info *space = &reader->picture->space;
    size_t name_length = strlen(space->name);
    /* Both forms name the receiver after the value. */
    if (!fields[VALUE] || (reader->unfinished && !fields[VALUE + 1] && !strchr(fields[VALUE], '(')))
        return bad_line(reader, "this output has too few fields; is the log cut short?");
    /* A cell is name(coordinates)(id), and the space itself only name(id). */
    const char *source = fields[SOURCE];
    if (strncasecmp(source, space->name, name_length) != 0 || source[name_length] != '(' ||
        (!strchr(source + name_length, ',') && !strstr(source + name_length, ")(")))
        return WEFT_OK;
    weft_change change = {0};
    const char *port = strncasecmp(fields[PORT], "out_", 4) ? fields[PORT] : fields[PORT] + 4;
    while (change.port < space->ports && strcasecmp(port, space->port_names[change.port]) != 0)
        change.port++;
    if (change.port == space->ports) /* a send() */
        return WEFT_OK;
    double time;
    const char *end = weft_parse_time(fields[TIME], &time);
    if (!end || *end || time < reader->time)
        return bad_line(reader,
                        end && !*end ? "the time goes backwards" : "expected a time, as hh:mm:ss:mmm");
    if (!read_cell(space, source + name_length, &change.cell))
        return bad_line(reader, "this cell is not in the model's space; is the log of another model?");
    if (!read_value(fields[VALUE], &change.value))
        return bad_line(reader, "expected a number or ?, with a decimal point, not a comma");
    reader->time = time;
    reader->outputs++;
    picture_add(reader->picture, time, reader->picture->space_index, &change, 1);
    return WEFT_OK;
}

weft_status read_log(FILE *file, const char *path, struct picture *picture)
{
    struct reader reader = {.file = file, .path = path, .picture = picture};
    while (next_line(&reader)) {
        char *fields[MOST_FIELDS + FIELDS] = {0}, **output = output_fields(reader.text, fields);
        picture->log_line = reader.line + 1;
        weft_status status = output ? read_output(&reader, output) : WEFT_OK;
        if (status)
            return status;
    }
    picture->log_line = reader.line + 1;
    if (ferror(file))
        return usage_error("cannot read %s: %s", path, strerror(errno));
    return reader.outputs ? WEFT_OK
                          : usage_error("%s has no outputs of the cells of %s", path, picture->space.name);
}
