/* A palette has a band a line, as `[0.0;1.0] 204 0 51`; or it is as CD++Modeler saves one: a heading, a line
 * for each colour, and then a line for each one's range. */
#include "raster/palette.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "space/space.h"
#include "text/source.h"

static const char saved_heading[] = "VALIDSAVEDFILE";

struct bands {
    weft_band *items;
    size_t count, capacity;
};

/* Takes the next line that has more than a comment. */
static bool next_entry(struct cd_scan *rest, struct cd_scan *line)
{
    while (cd_next_line(rest, line)) {
        const char *comment = memchr(line->at, '#', (size_t)(line->end - line->at));
        line->end = comment ? comment : line->end;
        if (cd_peek(line))
            return true;
    }
    return false;
}

static bool take_word(struct cd_scan *line, const char *word)
{
    bool is_there =
        (size_t)(line->end - line->at) >= strlen(word) && !strncasecmp(line->at, word, strlen(word));
    line->at += is_there ? strlen(word) : 0;
    return is_there;
}

static bool take_bound(struct cd_scan *line, double *bound)
{
    if (cd_try_number(line, bound))
        return true;
    *bound = take_word(line, "-") ? -INFINITY : INFINITY;
    take_word(line, "+");
    return take_word(line, "infinity") || take_word(line, "inf");
}

/* Where a semicolon parts the bounds, a comma could only be a decimal one. */
static bool take_range(struct cd_scan *line, weft_band *band)
{
    bool has_semicolon = memchr(line->at, ';', (size_t)(line->end - line->at));
    return take_bound(line, &band->low) && cd_accept(line, has_semicolon ? ";" : ",") &&
           take_bound(line, &band->high);
}

/* Takes the rest of the line, and returns how many levels it has, or 0 if it is not a colour. */
static size_t take_levels(struct cd_scan *line, weft_band *band)
{
    size_t count = 0;
    for (double level; count < 3 && cd_try_number(line, &level); cd_accept(line, ",")) {
        if (level < 0 || level > 255 || level != floor(level))
            return 0;
        band->rgb[count++] = (uint8_t)level;
    }
    return cd_peek(line) ? 0 : count;
}

static weft_band read_band(struct cd_scan line)
{
    const char *at = line.at;
    weft_band band = {0};
    if (!(cd_accept(&line, "[") || cd_accept(&line, "(")) || !take_range(&line, &band) ||
        !(cd_accept(&line, "]") || cd_accept(&line, ")")) || take_levels(&line, &band) != 3)
        cd_error(
            line.context, at,
            "expected [LOW;HIGH] RED GREEN BLUE, with decimal points, not commas, and levels from 0 to 255");
    return band;
}

static weft_band read_saved_band(struct cd_scan colour, struct cd_scan range)
{
    const char *colour_at = colour.at, *range_at = range.at;
    weft_band band = {0};
    size_t levels = take_levels(&colour, &band);
    if (levels < 2)
        cd_error(colour.context, colour_at, "expected RED,GREEN,BLUE, with levels from 0 to 255");
    if (!take_range(&range, &band) || cd_peek(&range))
        cd_error(range.context, range_at, "expected LOW,HIGH, with decimal points, not commas");
    if (levels == 2)
        cd_warning(colour.context, colour_at, "this colour has only two levels, so its blue is taken as 0");
    return band;
}

/* Leaves `rest` at the second half of its entries, and returns the first. */
static struct cd_scan first_half(struct cd_scan *rest, const char *heading)
{
    struct cd_scan half = *rest, ahead = *rest, line;
    size_t count = 0;
    while (next_entry(&ahead, &line))
        count++;
    if (count % 2)
        cd_error(rest->context, heading,
                 "a saved palette has as many ranges as colours, but %zu lines follow", count);
    for (size_t i = 0; i < count / 2; i++)
        next_entry(rest, &line);
    half.end = rest->at;
    return half;
}

const weft_band *cd_parse_palette(struct cd_context *context, const struct cd_text *text, size_t *count)
{
    struct bands bands = {0}, reversed = {0};
    struct cd_scan rest = cd_scan_text(context, text), colours = {context}, line, colour;
    bool is_saved = next_entry(&rest, &line) && take_word(&line, saved_heading);
    if (is_saved)
        colours = first_half(&rest, line.at - strlen(saved_heading));
    else
        rest = cd_scan_text(context, text);
    while (next_entry(&rest, &line)) {
        weft_band band = next_entry(&colours, &colour) ? read_saved_band(colour, line) : read_band(line);
        if (band.low <= band.high) {
            CD_PUSH(context, bands, band);
            continue;
        }
        cd_warning(context, line.at, "this range runs backwards; it colours only what no other range does");
        CD_PUSH(context, reversed,
                ((weft_band){band.high, band.low, {band.rgb[0], band.rgb[1], band.rgb[2]}}));
    }
    for (size_t i = 0; i < reversed.count; i++)
        CD_PUSH(context, bands, reversed.items[i]);
    if (!bands.count)
        cd_error(context, NULL, "%s has no colours", text->path);
    *count = bands.count;
    return bands.items;
}

struct request {
    weft_cells *model;
    const char *path;
    const weft_band *bands;
    size_t count;
};

static void read_palette(void *argument)
{
    struct request *request = argument;
    struct cd_context *context = &request->model->context;
    request->bands = cd_parse_palette(context, cd_read_named(context, request->model->path, request->path),
                                      &request->count);
}

const weft_band *weft_cells_read_palette(weft_cells *cells, const char *path, size_t *count)
{
    struct request request = {cells, path};
    weft_status status = cd_run(&cells->context, read_palette, &request);
    *count = request.count;
    return status ? NULL : request.bands;
}
