/* The keys that give cells and their variables initial values as text. */
#include "initial/initial.h"

#include <math.h>
#include <string.h>

#include "file/loader.h"
#include "initial/data_file.h"
#include "raster/load.h"

struct cd_value cd_read_value(weft_cells *model, struct cd_scan *scan)
{
    struct cd_value value = cd_value(scan);
    if (value.length > model->longest_tuple)
        model->longest_tuple = value.length;
    weft_identify(model->context.sim, value.length ? value.items : &value.first,
                  (value.length ? value.length : 1) * sizeof value.first);
    return value;
}

/* A number that the first reading checked, and that is not wanted now, is passed over unparsed. */
static void put_value(struct cd_layer *layer, size_t cell, size_t column, struct cd_scan *scan)
{
    if (!cd_layer_wants(layer, cell) && cd_peek(scan) != '[') {
        while (scan->at<scan->end && * scan->at> ' ' && *scan->at != ';')
            scan->at++;
        return;
    }
    struct cd_value value = layer->was_read ? cd_value(scan) : cd_read_value(layer->space->model, scan);
    cd_layer_put(layer, cell, column, &value);
}

static void read_default(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    space->initials->value = cd_read_value(space->model, value);
}

static size_t row_length(const struct cd_space *space)
{
    return (size_t)space->extent.at[space->dimensions - 1];
}

static size_t read_row_number(const struct cd_space *space, struct cd_scan *value)
{
    const char *at = value->at;
    if (space->dimensions > 2)
        cd_error(value->context, at,
                 "rows can be given only in a space of two dimensions; use initialCellsValue");
    int32_t row = cd_whole(value, "the row's number"),
            rows = space->dimensions == 2 ? space->extent.at[0] : 1;
    if (row >= rows)
        cd_error(value->context, at, "there is no row %d: the rows are 0 to %d", row, rows - 1);
    return (size_t)row;
}

/* All of a section's `initialRow` values, as one layer's source. */
struct rows {
    struct cd_section *section; /* during the load */
    CD_ARRAY(struct cd_scan) values;
};

static void put_rows(void *target, struct cd_scan *value)
{
    struct cd_layer *layer = target;
    size_t width = row_length(layer->space);
    if (!layer->was_read)
        CD_PUSH(value->context, ((struct rows *)layer->source)->values, *value);
    while (cd_peek(value)) {
        const char *at = value->at;
        size_t first = read_row_number(layer->space, value) * width;
        for (size_t column = 0; column < width; column++) {
            if (!cd_peek(value))
                cd_error(value->context, at, "this row has %zu values, but the space is %zu wide", column,
                         width);
            put_value(layer, first + column, 0, value);
        }
        const char *end = value->at;
        if (cd_peek(value) && !memchr(end, '\n', (size_t)(value->at - end)))
            cd_error(value->context, value->at, "this row has more values than the space's width of %zu",
                     width);
    }
}

static void read_rows(struct cd_layer *layer)
{
    const struct rows *rows = layer->source;
    if (!layer->was_read)
        cd_each_setting(rows->section, "initialrow", put_rows, layer);
    for (size_t i = 0; layer->was_read && i < rows->values.count; i++) {
        struct cd_scan value = rows->values.items[i];
        put_rows(layer, &value);
    }
}

/* The characters stay where they are, and become numbers only as a tile is filled. */
static void read_digit_rows(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    struct cd_initials *initials = space->initials;
    size_t width = row_length(space);
    while (cd_peek(value)) {
        size_t row = read_row_number(space, value);
        cd_peek(value);
        size_t digits = strspn(value->at, "0123456789?"),
               length = digits + strcspn(value->at + digits, " \t\n");
        length = length < (size_t)(value->end - value->at) ? length : (size_t)(value->end - value->at);
        if (length != width)
            cd_error(value->context, value->at, "this row has %zu characters, but the space is %zu wide",
                     length, width);
        for (size_t column = digits; column < width; column++)
            if (!strchr("0123456789?", value->at[column]))
                cd_warning(value->context, value->at + column,
                           "this is neither a digit nor ?, and is read as ?");
        if (!initials->digit_rows)
            initials->digit_rows = cd_new(value->context, space->cells / width, sizeof(const char *));
        initials->digit_rows[row] = value->at;
        value->at += width;
    }
}

static struct cd_data_file *open_file(struct cd_space *space, struct cd_scan *value)
{
    /* The name runs to the end of its line, so it may have spaces. */
    struct cd_scan name = *value;
    cd_next_line(value, &name);
    return cd_data_open_text(space, name.at, space->model->path, cd_file_name(name));
}

static void put_variables(struct cd_layer *layer, size_t cell, struct cd_scan *values)
{
    const char *at = values->at;
    size_t count = 0;
    for (; cd_peek(values) && *values->at != ';'; count++)
        put_value(layer, cell, count < layer->planes ? count : 0, values);
    if (count != layer->planes)
        cd_error(values->context, at, "this has %zu values, but there are %zu state variables", count,
                 layer->planes);
}

struct cell_line {
    struct cd_layer *layer;
    struct cd_scan line;
};

static void read_cell_line(void *argument)
{
    struct cd_layer *layer = ((struct cell_line *)argument)->layer;
    struct cd_scan *line = &((struct cell_line *)argument)->line;
    struct cd_point point = {{0}};
    const char *at = line->at;
    cd_coordinates(line, layer->space->dimensions, point.at);
    cd_expect(line, "=");
    if (!cd_space_contains(layer->space, &point)) {
        if (!layer->was_read)
            cd_warning(line->context, at, "this cell is outside the space, and is ignored");
        return;
    }
    uint32_t cell = cd_cell_at(layer->space, &point);
    if (!layer->was_read)
        weft_identify(line->context->sim, &cell, sizeof cell);
    if (layer->plane == CD_EVERY_PORT)
        put_value(layer, cell, 0, line);
    else
        put_variables(layer, cell, line);
    if (!layer->was_read)
        cd_warn_if_more(line);
}

static bool is_cell_line(struct cd_scan line)
{
    const char *close = memchr(line.at, ')', (size_t)(line.end - line.at));
    struct cd_scan after = {line.context, close ? close + 1 : line.end, line.end};
    return cd_peek(&line) == '(' && cd_peek(&after) == '=';
}

/* Words alone are a title. */
static bool looks_like_data(struct cd_scan line)
{
    for (; line.at < line.end; line.at++)
        if (strchr("0123456789(?", *line.at))
            return true;
    return false;
}

/* Lines that are not `(r,c) = ...` are skipped, as in CD++: in silence unless they look like an attempt. */
static void read_cell_lines(struct cd_layer *layer)
{
    struct cd_data_file *file = layer->source;
    struct cd_lines lines = cd_data_lines(file);
    struct cell_line reading = {layer};
    bool drops_unended = layer->space->model->options.classic && layer->plane == CD_EVERY_PORT;
    size_t count = 0;
    while (cd_data_next_line(&lines, &reading.line)) {
        if (drops_unended && lines.is_unended && is_cell_line(reading.line)) {
            if (!layer->was_read)
                cd_warning(file->context, reading.line.at,
                           "this last line has no newline, so the classic dialect drops it");
        } else if (is_cell_line(reading.line)) {
            count++;
            if (layer->was_read)
                read_cell_line(&reading);
            else
                cd_try(file->context, read_cell_line, &reading);
        } else if (!layer->was_read && looks_like_data(reading.line)) {
            cd_warning(file->context, reading.line.at,
                       "this is not of the form (r,c) = value, and is skipped");
        }
    }
    if (!count && !layer->was_read)
        cd_warning(file->context, file->at, "this file has no line of the form (r,c) = value");
}

static void read_cells_file(void *space, struct cd_scan *value)
{
    cd_add_layer(space, CD_EVERY_PORT, 1, read_cell_lines, open_file(space, value));
}

/* Returns the first cell that is left. */
static size_t put_number_lines(struct cd_layer *layer, size_t cell, struct cd_scan *text)
{
    double number;
    for (; cell < layer->space->cells && cd_try_number_line(text, &number); cell++) {
        if (!layer->was_read)
            weft_identify(text->context->sim, &number, sizeof number);
        cd_layer_put_number(layer, cell, number);
    }
    return cell;
}

static void read_map_lines(struct cd_layer *layer)
{
    struct cd_data_file *file = layer->source;
    struct cd_lines lines = cd_data_lines(file);
    struct cd_scan line;
    size_t cell = 0, cells = layer->space->cells;
    while (cd_data_next_line(&lines, &line)) {
        for (; cd_peek(&line) && cell < cells; cell++) {
            put_value(layer, cell, 0, &line);
            cd_accept(&line, ";"); /* as many spreadsheets separate them */
        }
        if (!cd_peek(&line)) {
            cell = put_number_lines(layer, cell, &lines.rest);
            continue;
        }
        if (!layer->was_read)
            cd_warning(file->context, line.at,
                       "the space has only %zu cells, so the values from here on are ignored", cell);
        cd_data_stop(&lines);
    }
    if (cell < cells)
        cd_error(file->context, file->at, "this file has %zu values, but the space has %zu cells", cell,
                 cells);
}

static void read_map_file(void *space, struct cd_scan *value)
{
    cd_add_layer(space, CD_EVERY_PORT, 1, read_map_lines, open_file(space, value));
}

static void read_variable_defaults(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    while (cd_peek(value) && *value->at != ';') {
        struct cd_value next = cd_read_value(space->model, value);
        CD_PUSH(value->context, space->initials->variables, next);
    }
}

static void read_variables_file(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    if (!space->program.variables.count)
        cd_error(value->context, value->at, "there are no 'statevariables' to give values to");
    cd_add_layer(space, space->program.ports.count, space->program.variables.count, read_cell_lines,
                 open_file(space, value));
}

/* With no 'statevalues' the variables start undefined, as in CD++. */
static void load_variables(void *argument)
{
    struct cd_reading *reading = argument;
    struct cd_space *space = reading->space;
    struct cd_context *context = reading->loader->context;
    size_t count = space->program.variables.count, errors = context->errors;
    cd_each_setting(reading->section, "statevalues", read_variable_defaults, space);
    size_t given = space->initials->variables.count;
    while (space->initials->variables.count < count)
        CD_PUSH(context, space->initials->variables, ((struct cd_value){NAN, NULL, 0}));
    cd_each_setting(reading->section, "initialvariablesvalue", read_variables_file, space);
    struct cd_scan first;
    if (given && given != count && errors == context->errors &&
        cd_one_setting(reading->section, "statevalues", &first))
        cd_error(context, first.at, "there are %zu 'statevalues' for %zu 'statevariables'", given, count);
}

void cd_load_initial_values(struct cd_reading *reading)
{
    struct cd_space *space = reading->space;
    struct cd_section *section = reading->section;
    struct rows *rows = cd_new(section->context, 1, sizeof *rows);
    rows->section = section;
    cd_name_planes(space);
    cd_read_setting(section, "initialvalue", read_default, space);
    cd_add_layer(space, CD_EVERY_PORT, 1, read_rows, rows);
    space->initials->layers_under_digits = space->initials->layers.count;
    cd_each_setting(section, "initialrowvalue", read_digit_rows, space);
    cd_each_setting(section, "initialcellsvalue", read_cells_file, space);
    cd_each_setting(section, "initialmapvalue", read_map_file, space);
    cd_try(section->context, load_variables, reading);
    cd_each_setting(section, "initialraster", cd_read_raster_key, space);
}
