/* Planes by name, and a host's arrays as their initial values. */
#include <string.h>
#include <strings.h>

#include "initial/initial.h"

void cd_name_planes(struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    const struct cd_program *program = &space->program;
    struct cd_names *names = &cd_initials_of(space)->plane_names;
    for (size_t i = 0; i < program->ports.count; i++)
        CD_PUSH(context, *names, program->ports.items[i]);
    for (size_t i = 0; i < program->variables.count; i++) {
        size_t length = strlen(program->variables.items[i]);
        char *name = cd_new(context, length + 2, 1);
        *name = '$';
        memcpy(name + 1, program->variables.items[i], length + 1);
        CD_PUSH(context, *names, name);
    }
}

/* The count of the planes if there is none such. */
static size_t find_plane(const struct cd_space *space, const char *name)
{
    const struct cd_names *names = &space->initials->plane_names;
    name += *name == '~';
    for (size_t plane = 0; plane < names->count; plane++) {
        const char *known = names->items[plane];
        if (!strcasecmp(known, name) || (*known == '$' && !strcasecmp(known + 1, name)))
            return plane;
    }
    return names->count;
}

size_t cd_need_plane(const struct cd_space *space, const char *at, const char *name)
{
    const struct cd_names *names = &space->initials->plane_names;
    size_t plane = find_plane(space, name);
    return plane < names->count
               ? plane
               : cd_need_name(&space->model->context, at, names, name, "port or state variable");
}

struct cd_space *cd_need_space(weft_cells *model, size_t index)
{
    if (model->broken)
        cd_error(&model->context, NULL, "the model has errors");
    if (index >= model->spaces.count)
        cd_error(&model->context, NULL, "there is no cell space %zu: the model has %zu", index,
                 model->spaces.count);
    return model->spaces.items[index];
}

struct cd_space *cd_need_space_and_plane(weft_cells *model, const char *name, size_t *plane)
{
    if (!model->spaces.count)
        cd_error(&model->context, NULL, "the model has no cell space");
    struct cd_space *first = cd_need_space(model, 0);
    bool is_in_first = find_plane(first, name) < first->initials->plane_names.count;
    for (size_t i = 0; i < model->spaces.count && !is_in_first; i++) {
        struct cd_space *space = model->spaces.items[i];
        size_t length = strlen(space->name);
        if (strncasecmp(name, space->name, length) != 0 || (name[length] && name[length] != '.'))
            continue;
        *plane = name[length] ? cd_need_plane(space, NULL, name + length + 1) : CD_EVERY_PORT;
        return space;
    }
    if (!is_in_first && strchr(name, '.'))
        cd_error(&model->context, NULL, "there is no cell space named '%.*s'; the first is '%s'",
                 (int)strcspn(name, "."), name, first->name);
    *plane = *name ? cd_need_plane(first, NULL, name) : CD_EVERY_PORT;
    return first;
}

void cd_add_array(struct cd_space *space, size_t plane, const double *values)
{
    struct cd_layer *layer = cd_add_layer(space, plane, 1, NULL, NULL);
    for (size_t cell = 0; cell < space->cells; cell++)
        cd_layer_put_number(layer, cell, values[cell]);
}
