/* The self-contained viewer: its markup and script, a description of the space, and the frames.
 *
 * A frame is a line: its time, then its changes as varints. A change is the count of values skipped, then
 * an index into the port's known values plus one, or 0 and the two halves of a double. A varint's digit is
 * a character from '?' on, holding five bits and a sixth that says more follow. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/embed.h"
#include "draw/canvas.h"

EMBED(viewer_markup, "apps/weft/draw/viewer.html");
EMBED(viewer_script, "apps/weft/draw/viewer.js");

/* A page is kept to about this size by having fewer frames. */
static const double page_bytes = 64e6;

struct page {
    const struct picture *picture;
    FILE *file;
};

static void put_varint(FILE *file, uint64_t value)
{
    do {
        putc_unlocked('?' + (int)(value & 31) + (value > 31 ? 32 : 0), file);
        value >>= 5;
    } while (value);
}

static void put_value(FILE *file, const struct survey *survey, double value)
{
    for (size_t i = 0; i < survey->count; i++) {
        if (survey->distinct[i] == value) {
            put_varint(file, i + 1);
            return;
        }
    }
    uint32_t halves[2];
    memcpy(halves, &value, sizeof halves);
    put_varint(file, 0);
    put_varint(file, halves[0]);
    put_varint(file, halves[1]);
}

static void write_frame(void *context, double time)
{
    const struct page *page = context;
    const struct picture *picture = page->picture;
    size_t cells = picture->space.cells, next = 0;
    fprintf(page->file, "%.0f ", time);
    for (size_t word = 0; word <= cells * picture->space.ports / 64; word++) {
        for (uint64_t bits = picture->film.dirty[word]; bits; bits &= bits - 1) {
            size_t index = 64 * word + (size_t)__builtin_ctzll(bits);
            put_varint(page->file, index - next);
            put_value(page->file, &picture->surveys[index / cells], picture->values[index]);
            next = index + 1;
        }
    }
    putc('\n', page->file);
}

static json_t *finite_number(double value)
{
    return json_real(fmax(fmin(value, __DBL_MAX__), -__DBL_MAX__));
}

static json_t *describe_port(const struct picture *picture, size_t port)
{
    struct palette palette;
    json_t *bands = json_array(), *known = json_array();
    palette_for(picture, port, &palette);
    for (const struct band *band = palette.bands; band < palette.bands + palette.count + 2; band++)
        json_array_append_new(bands, json_pack("{sosos[iii]}", "low", finite_number(band->low), "high",
                                               finite_number(band->high), "rgb", band->rgb[0], band->rgb[1],
                                               band->rgb[2]));
    for (size_t i = 0; i < picture->surveys[port].count; i++)
        json_array_append_new(known, finite_number(picture->surveys[port].distinct[i]));
    return json_pack("{ss?sososi}", "name", picture->space.port_names[port], "bands", bands, "known", known,
                     "ramp", (int)palette.first_of_ramp);
}

/* With every '<' escaped, no name can close the script element that holds this. */
static void write_description(const struct picture *picture, FILE *file)
{
    json_t *extent = json_array(), *ports = json_array();
    for (size_t d = 0; d < picture->space.dimensions; d++)
        json_array_append_new(extent, json_integer(picture->space.extent[d]));
    for (size_t port = 0; port < picture->space.ports; port++)
        json_array_append_new(ports, describe_port(picture, port));
    json_t *all =
        json_pack("{ss?sososisisf}", "name", picture->space.name, "extent", extent, "ports", ports, "port",
                  (int)picture->port, "layer", picture->layer == ALL_LAYERS ? 0 : (int)picture->layer, "fps",
                  picture->frames_a_second);
    char *text = json_dumps(all, JSON_COMPACT);
    for (const char *c = text ? text : "null"; *c; c++) {
        if (*c == '<')
            fputs("\\u003c", file);
        else
            putc(*c, file);
    }
    free(text);
    json_decref(all);
}

weft_status write_page(struct picture *picture, struct output *output)
{
    const struct film *film = &picture->film;
    size_t most = film->most;
    double bytes = (double)film->changes * (picture->surveys[picture->port].many ? 16 : 2.5);
    if (bytes > page_bytes && !option_given("frames"))
        most = (size_t)fmax(fmin((double)most, (double)film->count * page_bytes / bytes), 2);
    fprintf(output->file, "%s<script id=\"description\" type=\"application/json\">", viewer_markup);
    write_description(picture, output->file);
    fputs("</script>\n<script id=\"frames\" type=\"text/plain\">\n", output->file);
    weft_status status = film_replay(picture, most, write_frame, &(struct page){picture, output->file});
    fprintf(output->file, "</script>\n<script>\n%s</script>\n</body>\n</html>\n", viewer_script);
    return status;
}
