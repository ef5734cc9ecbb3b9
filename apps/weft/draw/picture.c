/* Follows a space's values through time, and decides which times are frames. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "draw/canvas.h"
#include "run/model.h"

const weft_option picture_options[] = {
    {"show", "off|on", "off", "draw the last frame in the terminal"},
    {"space", "NAME", "", "the cell space to draw; else the first"},
    {"port", "NAME", "out", "the neighbour port to draw"},
    {"slice", "K[,L...]", "", "the layer to draw, from 0; text shows all, and images the first"},
    {"time", "TIME", "", "draw only this time; else a PNG shows the last"},
    {"from", "TIME", "0", "the first time to draw"},
    {"to", "TIME", "infinity", "the last time to draw"},
    {"interval", "TIME", "0", "draw at this spacing; 0 is at every change"},
    {"frames", "N", "0", "the most frames in a GIF or page; 0 chooses by size"},
    {"fps", "N", "10", "frames a second"},
    {"scale", "N", "0", "pixels a cell; 0 chooses by size"},
    {"grid", "off|on", "off", "draw lines between cells"},
    {"width", "N", "10", "text: characters a value"},
    {"precision", "N", "3", "text: decimals"},
    {"hide-zero", "off|on", "off", "text: leave zeros blank"},
    {0},
};

enum { IMAGE_SIDE = 800, FEWEST_FRAMES = 16, MOST_FRAMES = 1000, FILM_VALUES = 1 << 25 };

bool is_text_output(const struct output *output)
{
    return has_suffix(output->path, ".txt") || has_suffix(output->path, ".drw") || !strcmp(output->path, "-");
}

static bool is_page(const struct output *output)
{
    return has_suffix(output->path, ".html") || has_suffix(output->path, ".htm");
}

static weft_status choose_port(struct picture *picture)
{
    const char *name = option_text("port") ? option_text("port") : "out";
    for (picture->port = 0; picture->port < picture->space.ports; picture->port++) {
        const char *port = picture->space.port_names[picture->port];
        if (!strcasecmp(name, port) || (!strncasecmp(name, "out_", 4) && !strcasecmp(name + 4, port)))
            return WEFT_OK;
    }
    const char *nearest = weft_nearest_name(name, picture->space.port_names, picture->space.ports);
    return usage_error("%s has no port named '%s'%s", picture->space.name, name,
                       nearest ? format_text("; did you mean '%s'?", nearest) : "");
}

static weft_status choose_layer(struct picture *picture)
{
    const weft_space_info *space = &picture->space;
    picture->layer = ALL_LAYERS;
    if (option_given("plane")) {
        /* drawlog shows the first plane in place of one that is not there. */
        weft_status status = picture->as_drawlog
                                 ? option_whole("plane", 0, INT32_MAX, &picture->layer)
                                 : option_whole("plane", 1, (double)picture->layers, &picture->layer);
        picture->layer = picture->layer && picture->layer <= picture->layers ? picture->layer - 1 : 0;
        return status;
    }
    if (!option_text("slice"))
        return WEFT_OK;
    size_t count;
    char **parts = split_text(option_text("slice"), ',', &count), *end;
    if (count == 1)
        return option_whole("slice", 0, (double)picture->layers - 1, &picture->layer);
    picture->layer = 0;
    for (size_t i = 0; i < count; i++) {
        long coordinate = strtol(parts[i], &end, 10);
        if (count + 2 != space->dimensions || *end || end == parts[i] || coordinate < 0 ||
            coordinate >= space->extent[i + 2])
            return usage_error("the slice %s is not in %s", option_text("slice"), space->name);
        picture->layer = picture->layer * (size_t)space->extent[i + 2] + (size_t)coordinate;
    }
    return WEFT_OK;
}

static weft_status read_options(struct picture *picture)
{
    size_t width, precision;
    picture->last = INFINITY;
    picture->one_time = option_text("time");
    picture->hide_zero = option_on("hide-zero");
    picture->as_drawlog = has_drawlog_flags();
    picture->grid = option_on("grid");
    if (choose_port(picture) || choose_layer(picture) || option_time("from", &picture->from) ||
        option_time("to", &picture->last) || option_time("time", &picture->last) ||
        option_time("interval", &picture->interval) ||
        option_number("fps", 0.1, 100, &picture->frames_a_second) ||
        option_whole("scale", 0, 1000, &picture->scale) || option_whole("width", 1, WIDEST_NUMBER, &width) ||
        option_whole("precision", 0, MOST_DECIMALS, &precision))
        return WEFT_ERROR_USAGE;
    if (picture->from > picture->last || isinf(picture->from) || isinf(picture->interval))
        return usage_error("the times to draw are empty: --from must be finite, and not after --to");
    picture->format = (struct number_format){(int)width, (int)precision};
    picture->next_frame = picture->from;
    size_t side = picture->rows > picture->columns ? picture->rows : picture->columns;
    if (!picture->scale)
        picture->scale = side < IMAGE_SIDE ? IMAGE_SIDE / side : 1;
    return WEFT_OK;
}

static weft_status add_outputs(struct picture *picture, struct files *files, const char *option)
{
    bool animated = false;
    for (size_t i = 0; i < app.setting_count; i++) {
        if (strcmp(app.settings[i].name, option) != 0)
            continue;
        struct output *output = files_add_output(files, option, app.settings[i].value, false);
        bool is_gif = has_suffix(output->path, ".gif"), is_image = is_gif || has_suffix(output->path, ".png");
        if (!is_text_output(output) && !is_page(output) && !is_image)
            return usage_error("cannot tell the format of %s: its name must end in .txt, .png, .gif or .html",
                               output->path);
        size_t longest = is_gif ? UINT16_MAX : 1000000;
        if (is_image &&
            (picture->rows * picture->scale > longest || picture->columns * picture->scale > longest))
            return usage_error("%s would be over %zu pixels a side", output->path, longest);
        animated |= is_gif || is_page(output);
        APPEND(picture->outputs, picture->output_count, output);
    }
    if (!picture->output_count && !option_on("show"))
        APPEND(picture->outputs, picture->output_count, files_add_output(files, option, "-", false));
    size_t frames, affordable = FILM_VALUES / (picture->space.cells * picture->space.ports);
    weft_status status = option_whole("frames", 0, 1e6, &frames);
    if (!frames)
        frames = affordable < FEWEST_FRAMES ? FEWEST_FRAMES
                 : affordable > MOST_FRAMES ? MOST_FRAMES
                                            : affordable;
    return !status && animated ? film_begin(picture, frames) : status;
}

static weft_status read_palette(struct picture *picture, weft_cells *cells, struct files *files)
{
    if (!option_text("palette"))
        return WEFT_OK;
    picture->given_palette = allocate(NULL, 1, sizeof *picture->given_palette);
    weft_status status = palette_read(cells, option_text("palette"), picture->given_palette);
    files_add_model_inputs(files, cells);
    return status;
}

/* Cells start from the model's values, as a log of CD++'s need not have them. */
static weft_status set_initial_values(struct picture *picture, weft_cells *cells)
{
    size_t count = picture->space.cells;
    picture->values = allocate(NULL, count * picture->space.ports, sizeof *picture->values);
    picture->surveys = allocate(NULL, picture->space.ports, sizeof *picture->surveys);
    for (size_t port = 0; port < picture->space.ports; port++) {
        double *values = picture->values + port * count;
        weft_status status = weft_cells_read_plane(cells, picture->space_index,
                                                   picture->space.port_names[port], 0, count, values);
        if (status)
            return status;
        size_t zeros = 0;
        for (size_t cell = 0; cell < count; cell++) {
            zeros += values[cell] == 0;
            survey_add(&picture->surveys[port], values[cell]);
        }
        picture->surveys[port].mostly_zero_at_first = zeros > count / 2;
    }
    return WEFT_OK;
}

weft_status picture_open(weft_cells *cells, struct files *files, const char *option, struct picture **opened)
{
    struct picture *picture = *opened = allocate(NULL, 1, sizeof *picture);
    size_t count;
    const weft_space_info *spaces = model_spaces(cells, &count);
    weft_status status = model_find_space(spaces, count, option_text("space"), &picture->space_index);
    if (status)
        return status;
    const weft_space_info *space = &spaces[picture->space_index];
    picture->space = *space;
    picture->rows = space->dimensions > 1 ? (size_t)space->extent[0] : 1;
    picture->columns = (size_t)space->extent[space->dimensions > 1];
    picture->layers = space->cells / picture->rows / picture->columns;
    status = read_options(picture);
    if (!status)
        status = read_palette(picture, cells, files);
    if (!status)
        status = add_outputs(picture, files, option);
    return status ? status : set_initial_values(picture, cells);
}

static void frame(struct picture *picture, double time)
{
    for (size_t i = 0; i < picture->output_count; i++)
        if (is_text_output(picture->outputs[i]))
            write_text_frame(picture, picture->outputs[i]->file, time);
    film_offer(picture, time, false);
}

/* The values have stood since picture->time, and are about to change at `next`: draws the frames between. */
static void leave_time(struct picture *picture, double next)
{
    if (picture->one_time) {
        if (next > picture->last)
            frame(picture, picture->last);
    } else if (picture->interval > 0) {
        for (; picture->next_frame < next && picture->next_frame <= picture->last;
             picture->next_frame += picture->interval)
            frame(picture, picture->next_frame);
    } else if (next > picture->from) {
        frame(picture, fmax(picture->time, picture->from));
    }
    picture->ended = next > picture->last;
    if (!picture->ended)
        picture->time = next;
}

/* Values after the last frame are still surveyed, so that pictures of two times have the same colours. */
void picture_add(struct picture *picture, double time, size_t space, const weft_change *changes, size_t count)
{
    if (space != picture->space_index)
        return;
    if (time > picture->time && !picture->ended)
        leave_time(picture, time);
    for (const weft_change *change = changes; change < changes + count; change++) {
        size_t index = change->port * picture->space.cells + change->cell;
        survey_add(&picture->surveys[change->port], change->value);
        if (picture->ended)
            continue;
        picture->values[index] = change->value;
        if (picture->film.dirty)
            picture->film.dirty[index / 64] |= 1ULL << index % 64;
    }
}

weft_status picture_finish(struct picture *picture, double end)
{
    /* With no end known, frames at an interval go on until one has shown the last change. */
    if (isinf(end))
        end = isfinite(picture->last) ? picture->last
                                      : fmax(picture->time + fmax(picture->interval - 1, 0), picture->from);
    if (!picture->ended) {
        picture->last = picture->one_time && isfinite(picture->last)
                            ? picture->last
                            : fmin(picture->last, fmax(end, picture->from));
        leave_time(picture, INFINITY);
    }
    film_offer(picture, 0, true);
    if (option_on("show"))
        write_terminal(picture, stdout, picture->one_time ? picture->last : picture->time);
    weft_status status = WEFT_OK;
    /* Stills first: an animation's replay overwrites the values. */
    for (size_t i = 0; i < picture->output_count && !status; i++)
        status =
            has_suffix(picture->outputs[i]->path, ".png") ? write_png(picture, picture->outputs[i]) : WEFT_OK;
    for (size_t i = 0; i < picture->output_count && !status; i++) {
        struct output *output = picture->outputs[i];
        status = is_page(output)                    ? write_page(picture, output)
                 : has_suffix(output->path, ".gif") ? write_gif(picture, output)
                                                    : WEFT_OK;
    }
    return status;
}
