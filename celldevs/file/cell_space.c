/* A cell space's section: its shape, its neighbours and its names. */
#include <string.h>

#include "file/loader.h"

static void read_shape(struct cd_reading *reading)
{
    struct cd_section *section = reading->section;
    struct cd_scan dim, height, width;
    bool has_dim = cd_one_setting(section, "dim", &dim),
         has_height = cd_one_setting(section, "height", &height);
    bool has_width = cd_one_setting(section, "width", &width);
    int32_t extent[WEFT_MOST_DIMENSIONS] = {0};
    size_t dimensions = 2;
    if (!has_dim && !(has_height && has_width))
        cd_missing_key(section, has_height ? "width" : has_width ? "height" : "dim");
    const char *at = has_dim ? dim.at : height.at;
    if (has_dim) {
        if (!cd_try_coordinates(&dim, extent, &dimensions))
            cd_error(section->context, at, "expected whole sizes in parentheses, such as (20,30)");
        cd_warn_if_more(&dim);
        if (has_height || has_width)
            cd_warning(section->context, has_height ? height.at : width.at,
                       "'dim' is given too, so this is ignored");
    } else {
        extent[0] = cd_whole(&height, "the height");
        extent[1] = cd_whole(&width, "the width");
        cd_warn_if_more(&height);
        cd_warn_if_more(&width);
    }
    cd_space_shape(reading->space, at, dimensions, extent);
}

static size_t read_choice(struct cd_scan *value, const char **choices, size_t count, const char *what)
{
    const char *at = value->at;
    return cd_need_name(value->context, at, &(struct cd_names){choices, count, count}, cd_name(value, what),
                        what);
}

static void read_delay(void *space, struct cd_scan *value)
{
    ((struct cd_space *)space)->inertial =
        read_choice(value, (const char *[]){"transport", "inertial"}, 2, "kind of delay");
}

static void read_border(void *space, struct cd_scan *value)
{
    const char *borders[] = {"wrapped", "nowrapped", "nonwrapped", "unwrapped"};
    ((struct cd_space *)space)->wrapped = read_choice(value, borders, 4, "kind of border") == 0;
}

static void read_default_delay(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    const char *at = value->at;
    bool is_clock = memchr(at, ':', (size_t)(value->end - at));
    space->default_delay = is_clock ? cd_time(value) : cd_number(value, "a delay in milliseconds");
    if (space->default_delay < 0)
        cd_error(value->context, at, "a delay cannot be negative");
}

/* CD++ ignores the name before an offset, and published models have wrong ones there. */
static void read_neighbors(void *target, struct cd_scan *value)
{
    struct cd_space *space = target;
    while (cd_peek(value)) {
        const char *at = value->at;
        int32_t offset[WEFT_MOST_DIMENSIONS];
        if (*at != '(')
            cd_name(value, "a neighbour, such as (0,1)");
        cd_coordinates(value, space->dimensions, offset);
        cd_space_add_neighbor(space, at, offset);
        cd_accept(value, ",");
    }
}

static void read_names(void *target, struct cd_scan *value)
{
    struct cd_names *names = target;
    while (cd_peek(value)) {
        const char *at = value->at, *name = cd_name(value, "a name");
        name += *name == '$';
        if (cd_find_name(names, name) < names->count)
            cd_error(value->context, at, "the name '%s' is already taken", name);
        if (names->count == CD_MOST_PLANES)
            cd_error(value->context, at, "a cell may have at most %d ports or variables", CD_MOST_PLANES);
        CD_PUSH(value->context, *names, name);
    }
}

static void read_required(struct cd_reading *reading, const char *key, void (*read)(void *, struct cd_scan *),
                          const char *assumed)
{
    struct cd_scan value;
    if (!cd_one_setting(reading->section, key, &value))
        cd_warning(reading->section->context, reading->section->at, "[%s] has no '%s', so %s is assumed",
                   reading->section->name, key, assumed);
    cd_read_setting(reading->section, key, read, reading->space);
}

void cd_load_space(struct cd_reading *reading)
{
    struct cd_section *section = reading->section;
    struct cd_space *space = reading->space =
        cd_space_new(reading->loader->model, section->name, section->at, reading->component->model);
    read_shape(reading);
    reading->component->space = space;
    read_required(reading, "delay", read_delay, "transport");
    read_required(reading, "border", read_border, "nowrapped");
    cd_read_setting(section, "defaultdelaytime", read_default_delay, space);
    cd_each_setting(section, "neighbors", read_neighbors, space);
    cd_each_setting(section, "neighborports", read_names, &space->program.ports);
    cd_each_setting(section, "statevariables", read_names, &space->program.variables);
    cd_load_initial_values(reading);
    cd_load_links(reading);
}

struct cd_box cd_read_box(const struct cd_space *space, struct cd_scan *scan)
{
    struct cd_point corners[2] = {{{0}}, {{0}}};
    struct cd_box box = {{{0}}, {{0}}};
    size_t count = 0;
    do {
        if (count && cd_peek(scan) != '(') /* as in a(0,0)..a(9,9) */
            cd_name(scan, "the far corner");
        cd_peek(scan);
        const char *at = scan->at;
        cd_coordinates(scan, space->dimensions, corners[count].at);
        cd_need_cell(space, at, &corners[count]);
    } while (++count < 2 && cd_accept(scan, ".."));
    for (size_t d = 0; d < space->dimensions; d++) {
        int32_t a = corners[0].at[d], b = corners[count - 1].at[d];
        box.low.at[d] = a < b ? a : b;
        box.high.at[d] = (a < b ? b : a) + 1;
    }
    return box;
}
