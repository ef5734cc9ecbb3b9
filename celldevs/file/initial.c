/* Every way to give cells and their variables initial values. */
#include <math.h>
#include <string.h>

#include "file/loader.h"
#include "text/source.h"

/* The table starts with the default, the ten digits and ?, so that rows of characters add nothing to it. */
enum { ROW_OF_ZERO = 1, ROW_OF_UNDEFINED = 11 };

struct cd_value cd_read_value(weft_cells *model, struct cd_scan *scan)
{
    struct cd_value value = cd_value(scan);
    if (value.length > model->longest_tuple)
        model->longest_tuple = value.length;
    weft_identify(model->context.sim, value.length ? value.items : &value.first,
                  (value.length ? value.length : 1) * sizeof value.first);
    return value;
}

static void set_value(struct cd_space *space, size_t cell, struct cd_scan *scan)
{
    struct cd_value value = cd_read_value(space->model, scan);
    if (!value.length && value.first >= 0 && value.first <= 9 && value.first == floor(value.first)) {
        cd_initial_set(space, &space->values, cell, ROW_OF_ZERO + (size_t)value.first);
        return;
    }
    cd_initial_set(space, &space->values, cell, space->values.table.count);
    CD_PUSH(scan->context, space->values.table, value);
}

static void read_default(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    space->values.table.items[0] = cd_read_value(space->model, value);
}

/* Reads a row's number, and returns its first cell. */
static size_t read_row_start(const struct cd_space *space, struct cd_scan *value)
{
    const char *at = value->at;
    if (space->dimensions > 2)
        cd_error(value->context, at,
                 "rows can be given only in a space of two dimensions; use initialCellsValue");
    int32_t row = cd_whole(value, "the row's number"),
            rows = space->dimensions == 2 ? space->extent.at[0] : 1;
    if (row >= rows)
        cd_error(value->context, at, "there is no row %d: the rows are 0 to %d", row, rows - 1);
    return (size_t)row * (size_t)space->extent.at[space->dimensions - 1];
}

static void read_rows(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    size_t width = (size_t)space->extent.at[space->dimensions - 1];
    while (cd_peek(value)) {
        const char *at = value->at;
        size_t first = read_row_start(space, value);
        for (size_t column = 0; column < width; column++) {
            if (!cd_peek(value))
                cd_error(value->context, at, "this row has %zu values, but the space is %zu wide", column,
                         width);
            set_value(space, first + column, value);
        }
        const char *end = value->at;
        if (cd_peek(value) && !memchr(end, '\n', (size_t)(value->at - end)))
            cd_error(value->context, value->at, "this row has more values than the space's width of %zu",
                     width);
    }
}

static void read_character_rows(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    size_t width = (size_t)space->extent.at[space->dimensions - 1];
    while (cd_peek(value)) {
        size_t first = read_row_start(space, value);
        cd_peek(value);
        size_t length = strcspn(value->at, " \t\n");
        length = length < (size_t)(value->end - value->at) ? length : (size_t)(value->end - value->at);
        if (length != width)
            cd_error(value->context, value->at, "this row has %zu characters, but the space is %zu wide",
                     length, width);
        cd_initial_set(space, &space->values, first, 0);
        for (size_t column = 0; column < width; column++) {
            unsigned digit = (unsigned char)value->at[column] - (unsigned)'0';
            if (digit > 9 && value->at[column] != '?')
                cd_warning(value->context, value->at + column,
                           "this is neither a digit nor ?, and is read as ?");
            space->values.rows[first + column] = digit > 9 ? ROW_OF_UNDEFINED : ROW_OF_ZERO + digit;
        }
        value->at += width;
    }
}

static struct cd_scan open_file(const struct cd_reading *reading, struct cd_scan *value)
{
    /* The name runs to the end of its line, so it may have spaces. */
    struct cd_scan name = *value;
    cd_next_line(value, &name);
    return cd_scan_text(value->context,
                        cd_read(value->context, name.at, reading->loader->model->path, cd_file_name(name)));
}

struct cell_line {
    struct cd_space *space;
    struct cd_scan line;
    void (*read)(struct cd_space *space, size_t cell, struct cd_scan *values);
};

static void read_cell_line(void *argument)
{
    struct cell_line *reading = argument;
    struct cd_scan *line = &reading->line;
    struct cd_point point = {{0}};
    const char *at = line->at;
    cd_coordinates(line, reading->space->dimensions, point.at);
    cd_expect(line, "=");
    if (!cd_space_contains(reading->space, &point)) {
        cd_warning(line->context, at, "this cell is outside the space, and is ignored");
        return;
    }
    uint32_t cell = cd_cell_at(reading->space, &point);
    weft_identify(line->context->sim, &cell, sizeof cell);
    reading->read(reading->space, cell, line);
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
static void read_cell_lines(const struct cd_reading *reading, struct cd_scan *value,
                            void (*read)(struct cd_space *, size_t, struct cd_scan *))
{
    const char *name_at = value->at;
    struct cd_scan text = open_file(reading, value), line;
    size_t lines = 0;
    while (cd_next_line(&text, &line)) {
        if (is_cell_line(line)) {
            lines++;
            cd_try(text.context, read_cell_line, &(struct cell_line){reading->space, line, read});
        } else if (looks_like_data(line)) {
            cd_warning(text.context, line.at, "this is not of the form (r,c) = value, and is skipped");
        }
    }
    if (!lines)
        cd_warning(text.context, name_at, "this file has no line of the form (r,c) = value");
}

static void read_cells_file(void *reading, struct cd_scan *value)
{
    read_cell_lines(reading, value, set_value);
}

static void read_map_file(void *target, struct cd_scan *value)
{
    const struct cd_reading *reading = target;
    const char *at = value->at;
    struct cd_scan text = open_file(reading, value), line;
    size_t cell = 0;
    while (cd_next_line(&text, &line)) {
        for (; cd_peek(&line) && cell < reading->space->cells; cell++) {
            set_value(reading->space, cell, &line);
            cd_accept(&line, ";"); /* as many spreadsheets separate them */
        }
        if (cd_peek(&line)) {
            cd_warning(text.context, line.at,
                       "the space has only %zu cells, so the values from here on are ignored", cell);
            return;
        }
    }
    if (cell < reading->space->cells)
        cd_error(text.context, at, "this file has %zu values, but the space has %zu cells", cell,
                 reading->space->cells);
}

static void append_variable_values(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    while (cd_peek(value) && *value->at != ';') {
        struct cd_value next = cd_read_value(space->model, value);
        CD_PUSH(value->context, space->variables.table, next);
    }
}

static void set_variables(struct cd_space *space, size_t cell, struct cd_scan *values)
{
    size_t count = space->program.variables.count, before = space->variables.table.count / count * count;
    const char *at = values->at;
    space->variables.table.count = before;
    append_variable_values(space, values);
    if (space->variables.table.count - before != count)
        cd_error(values->context, at, "this has %zu values, but there are %zu state variables",
                 space->variables.table.count - before, count);
    cd_initial_set(space, &space->variables, cell, before / count);
}

static void read_variables_file(void *target, struct cd_scan *value)
{
    const struct cd_reading *reading = target;
    if (!reading->space->program.variables.count)
        cd_error(value->context, value->at, "there are no 'statevariables' to give values to");
    read_cell_lines(reading, value, set_variables);
}

/* With no 'statevalues' the variables start undefined, as in CD++. */
static void load_variables(void *argument)
{
    struct cd_reading *reading = argument;
    struct cd_space *space = reading->space;
    struct cd_context *context = reading->loader->context;
    size_t count = space->program.variables.count, errors = context->errors;
    cd_each_setting(reading->section, "statevalues", append_variable_values, space);
    size_t given = space->variables.table.count;
    while (space->variables.table.count < count)
        CD_PUSH(context, space->variables.table, ((struct cd_value){NAN, NULL, 0}));
    cd_each_setting(reading->section, "initialvariablesvalue", read_variables_file, reading);
    struct cd_scan first;
    if (given && given != count && errors == context->errors &&
        cd_one_setting(reading->section, "statevalues", &first))
        cd_error(context, first.at, "there are %zu 'statevalues' for %zu 'statevariables'", given, count);
}

void cd_load_initial_values(struct cd_reading *reading)
{
    struct cd_space *space = reading->space;
    struct cd_section *section = reading->section;
    for (int row = ROW_OF_ZERO; row <= ROW_OF_UNDEFINED; row++)
        CD_PUSH(section->context, space->values.table,
                ((struct cd_value){row == ROW_OF_UNDEFINED ? NAN : (double)(row - ROW_OF_ZERO), NULL, 0}));
    cd_read_setting(section, "initialvalue", read_default, space);
    cd_each_setting(section, "initialrow", read_rows, space);
    cd_each_setting(section, "initialrowvalue", read_character_rows, space);
    cd_each_setting(section, "initialcellsvalue", read_cells_file, reading);
    cd_each_setting(section, "initialmapvalue", read_map_file, reading);
    cd_try(section->context, load_variables, reading);
}
