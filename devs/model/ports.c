/* Ports, and the couplings between them. */
#include <string.h>

#include "model/model.h"

/* A coupled model's ports are indexed under its number, and a leaf's under its shape's address. */
static uint64_t scope_of(const struct wd_shape *shape, weft_model model, bool input)
{
    return (shape ? (uint64_t)(uintptr_t)shape : (uint64_t)model << 2 | 2) | input;
}

uint32_t wd_find_port(const weft_devs *devs, weft_model model, const char *name, bool input)
{
    const struct wd_model *owner = &devs->models.items[model];
    uint32_t found =
        name ? wd_index_find(&devs->port_index, scope_of(owner->shape, model, input), name) : WD_NONE;
    return found == WD_NONE ? found : owner->first_port + found;
}

static weft_status index_port(weft_devs *devs, const struct wd_shape *shape, weft_model model,
                              const char *name, bool input, uint32_t value)
{
    uint64_t scope = scope_of(shape, model, input);
    if (wd_index_find(&devs->port_index, scope, name) != WD_NONE)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s has two %s ports named %s",
                          devs->models.items[model].name, input ? "input" : "output", name);
    return wd_index_add(devs->sim, &devs->port_index, scope, name, value) ? WEFT_OK : WEFT_ERROR_MEMORY;
}

/* `leaf` is the first of its type. */
static weft_status add_shape(weft_devs *devs, weft_model leaf, const weft_atomic *type, enum wd_kind kind)
{
    struct wd_shape *shape = wd_pool_take(devs->sim, &devs->blocks, sizeof *shape);
    if (!shape || !WD_ROOM(devs, devs->shapes))
        return WEFT_ERROR_MEMORY;
    *shape = (struct wd_shape){.type = type, .kind = kind};
    weft_status status = WEFT_OK;
    for (const weft_port *port = type->outputs; !status && port && port->name; port++)
        status = index_port(devs, shape, leaf, port->name, false, shape->outputs++);
    for (const weft_port *port = type->inputs; !status && port && port->name; port++)
        status = index_port(devs, shape, leaf, port->name, true, shape->outputs + shape->inputs++);
    if (status)
        return status;
    if (!wd_index_add(devs->sim, &devs->shape_index, (uintptr_t)type, "", (uint32_t)devs->shapes.count))
        return WEFT_ERROR_MEMORY;
    devs->shapes.items[devs->shapes.count++] = shape;
    return WEFT_OK;
}

weft_status wd_add_leaf_ports(weft_devs *devs, weft_model leaf, const weft_atomic *type, enum wd_kind kind)
{
    uint32_t known = wd_index_find(&devs->shape_index, (uintptr_t)type, "");
    weft_status status = known == WD_NONE ? add_shape(devs, leaf, type, kind) : WEFT_OK;
    if (status)
        return status;
    const struct wd_shape *shape = devs->shapes.items[known == WD_NONE ? devs->shapes.count - 1 : known];
    size_t end = devs->ports.count + shape->outputs + shape->inputs;
    if (end >= INT32_MAX)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "a model may have at most %d ports", INT32_MAX);
    if (!wd_room(devs->sim, &devs->ports.items, &devs->ports.capacity, end, sizeof(struct wd_port_entry)))
        return WEFT_ERROR_MEMORY;
    devs->models.items[leaf].shape = shape;
    devs->models.items[leaf].first_port = (uint32_t)devs->ports.count;
    while (devs->ports.count < end)
        devs->ports.items[devs->ports.count++] = (struct wd_port_entry){.owner = (uint32_t)leaf & INT32_MAX};
    return WEFT_OK;
}

static bool make_room_for_output(weft_devs *devs, struct wd_model *coupled)
{
    if (!coupled->outputs)
        coupled->outputs = wd_pool_take(devs->sim, &devs->blocks, sizeof *coupled->outputs);
    return coupled->outputs && WD_ROOM(devs, coupled->outputs->names);
}

static weft_status add_junction(weft_devs *devs, weft_model coupled, const weft_port *port, bool input)
{
    weft_status status = wd_check_model(devs, coupled, true);
    if (status)
        return status;
    if (!port || !port->name)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "a port needs a name");
    struct wd_model *owner = &devs->models.items[coupled];
    weft_port copy = {wd_pool_text(devs->sim, &devs->names, port->name),
                      port->type ? wd_pool_text(devs->sim, &devs->names, port->type) : NULL, port->size};
    if (!copy.name || (port->type && !copy.type) || !WD_ROOM(devs, devs->ports) ||
        !WD_ROOM(devs, devs->junctions) || (!input && !make_room_for_output(devs, owner)))
        return WEFT_ERROR_MEMORY;
    status = index_port(devs, NULL, coupled, copy.name, input, (uint32_t)devs->ports.count);
    if (status)
        return status;
    devs->ports.items[devs->ports.count++] =
        (struct wd_port_entry){.owner = devs->junctions.count & INT32_MAX, .is_junction = true};
    devs->junctions.items[devs->junctions.count++] = (struct wd_junction){copy, coupled, input};
    if (!input)
        owner->outputs->names.items[owner->outputs->names.count++] = copy.name;
    devs->has_top_ports |= coupled == WEFT_TOP;
    return WEFT_OK;
}

weft_status weft_devs_add_input(weft_devs *devs, weft_model coupled, const weft_port *port)
{
    return add_junction(devs, coupled, port, true);
}

weft_status weft_devs_add_output(weft_devs *devs, weft_model coupled, const weft_port *port)
{
    return add_junction(devs, coupled, port, false);
}

const char *weft_devs_output_at(const weft_devs *devs, weft_model model, size_t index)
{
    if (model < 0 || (size_t)model >= devs->models.count)
        return NULL;
    const struct wd_model *owner = &devs->models.items[model];
    if (owner->shape)
        return index < owner->shape->outputs ? owner->shape->type->outputs[index].name : NULL;
    return owner->outputs && index < owner->outputs->names.count ? owner->outputs->names.items[index] : NULL;
}

weft_status wd_check_match(weft_devs *devs, uint32_t from, uint32_t to)
{
    struct wd_port source = wd_port_at(devs, from), target = wd_port_at(devs, to);
    const weft_port *a = source.about, *b = target.about;
    if ((a->type && b->type && strcmp(a->type, b->type) != 0) || (a->size && b->size && a->size != b->size))
        return weft_raise(
            devs->sim, WEFT_ERROR_USAGE, "cannot couple %s.%s (%s, size %zu) to %s.%s (%s, size %zu)",
            devs->models.items[source.model].name, a->name, a->type ? a->type : "untyped", a->size,
            devs->models.items[target.model].name, b->name, b->type ? b->type : "untyped", b->size);
    return WEFT_OK;
}

static weft_status find_end(weft_devs *devs, weft_model model, const char *name, bool input, uint32_t *port)
{
    *port = wd_find_port(devs, model, name, input);
    if (*port != WD_NONE)
        return WEFT_OK;
    return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s has no %s port named %s",
                      devs->models.items[model].name, input ? "input" : "output", name ? name : "(null)");
}

weft_status weft_devs_couple(weft_devs *devs, weft_model from, const char *from_port, weft_model to,
                             const char *to_port)
{
    weft_status status = wd_check_model(devs, from, false);
    if (!status)
        status = wd_check_model(devs, to, false);
    if (status)
        return status;
    const struct wd_model *source = &devs->models.items[from], *target = &devs->models.items[to];
    /* A coupled model joined to itself passes an input straight out, unless it names an output to feed back.
     */
    bool through = from == to && wd_kind_of(source) == WD_COUPLED &&
                   (from == WEFT_TOP || wd_find_port(devs, from, from_port, false) == WD_NONE);
    bool inward = through || target->parent == from, outward = through || source->parent == to;
    if (!inward && !outward && source->parent != target->parent)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE,
                          "cannot couple %s to %s: they are neither siblings nor parent and child",
                          source->name, target->name);
    struct wd_link link = {WD_NONE, WD_NONE};
    status = find_end(devs, from, from_port, inward, &link.from);
    if (!status)
        status = find_end(devs, to, to_port, !outward, &link.to);
    if (!status)
        status = wd_check_match(devs, link.from, link.to);
    if (status)
        return status;
    if (!WD_ROOM(devs, devs->links))
        return WEFT_ERROR_MEMORY;
    devs->links.items[devs->links.count++] = link;
    return WEFT_OK;
}
