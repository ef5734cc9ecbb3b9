/* Spaces described in C. */
#include <string.h>

#include "initial/initial.h"

struct addition {
    weft_cells *model;
    weft_model parent; /* and afterwards the space's own model */
    const weft_space *about;
};

static void add_space(void *argument)
{
    struct addition *addition = argument;
    const weft_space *about = addition->about;
    struct cd_context *context = &addition->model->context;
    if (addition->model->built)
        cd_error(context, NULL, "a space cannot be added once the model is built");
    if (!about || !about->name || !about->extent || !about->rule || (about->neighbors && !about->offsets) ||
        !(about->default_delay >= 0))
        cd_error(context, NULL,
                 "a space needs a name, an extent, offsets, a rule, and a default delay of zero or more");
    addition->parent =
        cd_check(context, NULL, weft_devs_add_coupled(addition->model->devs, addition->parent, about->name));
    struct cd_space *space = cd_space_new(addition->model, cd_copy(context, about->name, strlen(about->name)),
                                          NULL, addition->parent);
    cd_space_shape(space, NULL, about->dimensions, about->extent);
    for (size_t n = 0; n < about->neighbors; n++) {
        cd_space_add_neighbor(space, NULL, about->offsets + n * about->dimensions);
        if (space->neighbors.count == n)
            cd_error(context, NULL, "neighbour %zu of %s repeats an earlier one", n, about->name);
    }
    space->wrapped = about->wrapped;
    space->inertial = about->inertial;
    space->default_delay = about->default_delay;
    space->rule = about->rule;
    space->rule_context = about->context;
    cd_name_planes(space);
    if (about->initial)
        cd_add_array(space, CD_EVERY_PORT, about->initial);
    weft_identify(context->sim, about->offsets,
                  about->neighbors * about->dimensions * sizeof *about->offsets);
}

weft_model weft_cells_add_space(weft_cells *cells, weft_model parent, const weft_space *space)
{
    struct addition addition = {cells, parent, space};
    size_t before = cells->spaces.count;
    weft_status status = cd_run(&cells->context, add_space, &addition);
    if (status)
        cells->spaces.count = before;
    return status ? status : addition.parent;
}

struct link {
    weft_cells *model;
    weft_model space;
    const char *port;
    const int32_t *position;
    bool input;
};

static void add_link(void *argument)
{
    const struct link *link = argument;
    struct cd_context *context = &link->model->context;
    weft_devs *devs = link->model->devs;
    size_t index = 0;
    while (index < link->model->spaces.count && link->model->spaces.items[index]->coupled != link->space)
        index++;
    if (index == link->model->spaces.count || !link->position)
        cd_error(context, NULL, "model %d is not a cell space, or no position is given", link->space);
    struct cd_space *space = link->model->spaces.items[index];
    struct cd_point point = {{0}};
    memcpy(point.at, link->position, space->dimensions * sizeof *point.at);
    uint32_t cell = cd_need_cell(space, NULL, &point);
    weft_port port = {link->port, "double", sizeof(double)};
    cd_check(context, NULL,
             (link->input ? weft_devs_add_input : weft_devs_add_output)(devs, link->space, &port));
    weft_model terminal = cd_space_terminal(space, link->input, cell, link->input ? "in" : "out")->model;
    cd_check(context, NULL,
             link->input ? weft_devs_couple(devs, link->space, link->port, terminal, "in")
                         : weft_devs_couple(devs, terminal, "out", link->space, link->port));
}

weft_status weft_cells_add_input(weft_cells *cells, weft_model space, const char *port,
                                 const int32_t *position)
{
    return cd_run(&cells->context, add_link, &(struct link){cells, space, port, position, true});
}

weft_status weft_cells_add_output(weft_cells *cells, weft_model space, const char *port,
                                  const int32_t *position)
{
    return cd_run(&cells->context, add_link, &(struct link){cells, space, port, position, false});
}
