/* Ports and links. */
#include <string.h>

#include "file/loader.h"

static void add_port(weft_cells *model, struct cd_component *component, const char *name, const char *at,
                     bool input)
{
    struct cd_names *names = input ? &component->inputs : &component->outputs;
    if (cd_find_name(names, name) < names->count)
        return;
    cd_add_name(&model->context, names, name);
    cd_check(&model->context, at,
             (input ? weft_devs_add_input : weft_devs_add_output)(model->devs, component->model,
                                                                  &(weft_port){name, NULL, 0}));
}

static void declare_ports(struct cd_reading *reading, struct cd_scan *value, bool input)
{
    while (cd_peek(value)) {
        const char *at = value->at;
        add_port(reading->loader->model, reading->component, cd_name(value, "the name of a port"), at, input);
    }
}

static void read_inputs(void *reading, struct cd_scan *value)
{
    declare_ports(reading, value, true);
}

static void read_outputs(void *reading, struct cd_scan *value)
{
    declare_ports(reading, value, false);
}

void cd_load_ports(struct cd_reading *reading)
{
    cd_each_setting(reading->section, "in", read_inputs, reading);
    cd_each_setting(reading->section, "out", read_outputs, reading);
}

uint32_t cd_read_cell(const struct cd_space *space, struct cd_scan *scan)
{
    struct cd_point point = {{0}};
    if (cd_peek(scan) != '(') {
        const char *at = scan->at, *names[] = {space->name};
        cd_need_name(scan->context, at, &(struct cd_names){names, 1, 1}, cd_name(scan, "a cell"),
                     "space here");
    }
    const char *at = scan->at;
    cd_coordinates(scan, space->dimensions, point.at);
    return cd_need_cell(space, at, &point);
}

struct end {
    weft_model model; /* negative if the component has failed to load, which has been reported */
    const char *port;
    bool turned; /* an atomic has the port, but the other way round */
};

/* CD++ finds a port by name in either list, so a coupled model gets the port that the link needs. */
static void turn_port(weft_cells *model, struct cd_component *component, const char *port, const char *at,
                      bool input)
{
    cd_warning(&model->context, at, "'%s' is an %s port of %s, but this end of a link needs an %s", port,
               input ? "output" : "input", component->name, input ? "input" : "output");
    if (!component->type)
        add_port(model, component, port, at, input);
}

static struct end component_end(weft_cells *model, struct cd_component *component, const char *port,
                                const char *at, bool input)
{
    struct cd_context *context = &model->context;
    const struct cd_names *ports = input ? &component->inputs : &component->outputs;
    const struct cd_names *others = input ? &component->outputs : &component->inputs;
    if (component->model < 0 || cd_find_name(ports, port) < ports->count)
        return (struct end){component->model, port, false};
    if (cd_find_name(others, port) < others->count) {
        turn_port(model, component, port, at, input);
        return (struct end){component->model, port, component->type != NULL};
    }
    struct cd_bytes what = {0};
    cd_print(context, &what, "%s port of %s", input ? "input" : "output", component->name);
    cd_need_name(context, at, ports, port, what.items);
    return (struct end){component->model, port};
}

/* A link's source is an input of the model itself or an output of a part, and its target the reverse. */
static struct end read_end(struct cd_reading *reading, struct cd_scan *scan, bool source)
{
    weft_cells *model = reading->loader->model;
    cd_peek(scan);
    const char *at = scan->at, *port = cd_name(scan, source ? "the port that the link starts at"
                                                            : "the port that the link goes to");
    if (!cd_accept(scan, "@"))
        return component_end(model, reading->component, port, at, source);
    struct cd_scan ahead = *scan;
    const char *name_at = scan->at,
               *name = cd_peek(scan) == '(' ? "" : cd_name(&ahead, "the name of a component");
    bool is_cell = cd_peek(&ahead) == '(';
    if (is_cell && reading->space) {
        uint32_t cell = cd_read_cell(reading->space, scan);
        return (struct end){cd_space_terminal(reading->space, !source, cell, port)->model,
                            source ? "out" : "in"};
    }
    if (is_cell)
        cd_error(scan->context, name_at,
                 "a cell can be linked only in its own space's section; link to a port of %s here", name);
    *scan = ahead;
    if (!strcmp(name, reading->component->name))
        return component_end(model, reading->component, port, at, source);
    if (!*cd_map_slot(scan->context, &reading->is_child, name, strlen(name)))
        cd_need_name(scan->context, name_at, &reading->children, name, "component here");
    return component_end(model, cd_find_component(model, name), port, at, !source);
}

static void read_links(void *target, struct cd_scan *value)
{
    struct cd_reading *reading = target;
    while (cd_peek(value)) {
        const char *at = value->at;
        struct end from = read_end(reading, value, true), to = read_end(reading, value, false);
        if (from.model < 0 || to.model < 0)
            continue;
        weft_status status =
            weft_devs_couple(reading->loader->model->devs, from.model, from.port, to.model, to.port);
        /* Only CD++'s atomics use a port both ways. With any other, such a link carries nothing. */
        if (status != WEFT_ERROR_USAGE || !(from.turned || to.turned))
            cd_check(value->context, at, status);
    }
}

void cd_load_links(struct cd_reading *reading)
{
    cd_each_setting(reading->section, "link", read_links, reading);
}
