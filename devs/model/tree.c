/* Building the tree of models, their ports and couplings. */
#include <math.h>
#include <string.h>

#include "model/model.h"

bool wd_room(weft_sim *sim, void *items, size_t *capacity, size_t needed, size_t item_size)
{
    if (needed <= *capacity)
        return true;
    void *old;
    memcpy(&old, items, sizeof old);
    void *grown = weft_reserve(sim, old, 2 * needed * item_size);
    if (!grown)
        return false;
    memcpy(items, &grown, sizeof grown);
    *capacity = 2 * needed;
    return true;
}

static void *copy_of(weft_devs *devs, const void *data, size_t size)
{
    void *copy = weft_reserve(devs->sim, NULL, size);
    return copy ? memcpy(copy, data, size) : NULL;
}

static char *copy_text(weft_devs *devs, const char *text)
{
    return copy_of(devs, text, strlen(text) + 1);
}

static weft_status check_model(weft_devs *devs, weft_model model, bool coupled)
{
    if (model < 0) /* the error of the call that should have made it stands */
        return (weft_status)model;
    if (devs->built)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the model cannot change once it is built");
    if ((size_t)model >= devs->models.count)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "there is no model %d", model);
    if (coupled && devs->models.items[model].kind != WD_COUPLED)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s is not a coupled model",
                          devs->models.items[model].name);
    return WEFT_OK;
}

static weft_model add_model(weft_devs *devs, weft_model parent, const char *name, enum wd_kind kind)
{
    weft_status status = devs->models.count ? check_model(devs, parent, true) : WEFT_OK;
    if (status)
        return status;
    if (!name)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "a model needs a name");
    const char *copy = copy_text(devs, name);
    if (!copy || !WD_ROOM(devs, devs->models))
        return WEFT_ERROR_MEMORY;
    devs->models.items[devs->models.count] =
        (struct wd_model){.first_port = kind == WD_COUPLED ? WD_NONE : (uint32_t)devs->ports.count,
                          .object = WEFT_HOST,
                          .parent = parent,
                          .kind = kind,
                          .name = copy};
    return (weft_model)devs->models.count++;
}

weft_devs *weft_devs_create(weft_sim *sim)
{
    weft_devs *devs = weft_reserve(sim, NULL, sizeof *devs);
    if (!devs)
        return NULL;
    devs->sim = sim;
    devs->root = WEFT_HOST;
    return add_model(devs, -1, "top", WD_COUPLED) == WEFT_TOP ? devs : NULL;
}

weft_model weft_devs_add_coupled(weft_devs *devs, weft_model parent, const char *name)
{
    return add_model(devs, parent, name, WD_COUPLED);
}

uint32_t wd_find_port(const weft_devs *devs, weft_model model, const char *name, bool input)
{
    const struct wd_model *owner = &devs->models.items[model];
    uint32_t at = owner->inputs + owner->outputs && name ? owner->first_port : WD_NONE;
    while (at != WD_NONE &&
           (devs->ports.items[at].input != input || strcmp(devs->ports.items[at].about.name, name) != 0))
        at = devs->ports.items[at].next;
    return at;
}

static weft_status add_port(weft_devs *devs, weft_model model, const weft_port *port, bool input)
{
    struct wd_model *owner = &devs->models.items[model];
    if (wd_find_port(devs, model, port->name, input) != WD_NONE)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s has two %s ports named %s", owner->name,
                          input ? "input" : "output", port->name);
    if (!WD_ROOM(devs, devs->ports))
        return WEFT_ERROR_MEMORY;
    uint32_t index = (uint32_t)devs->ports.count++;
    devs->ports.items[index] =
        (struct wd_port){.about = *port, .model = model, .next = WD_NONE, .input = input};
    if (owner->kind == WD_COUPLED) {
        devs->ports.items[index].next = owner->first_port;
        owner->first_port = index;
    } else if (index > owner->first_port) {
        devs->ports.items[index - 1].next = index;
    }
    ++*(input ? &owner->inputs : &owner->outputs);
    return WEFT_OK;
}

static weft_status add_leaf_ports(weft_devs *devs, weft_model model, const weft_port *outputs,
                                  const weft_port *inputs)
{
    weft_status status = model < 0 ? (weft_status)model : WEFT_OK;
    for (; !status && outputs && outputs->name; outputs++)
        status = add_port(devs, model, outputs, false);
    for (; !status && inputs && inputs->name; inputs++)
        status = add_port(devs, model, inputs, true);
    return status;
}

weft_model weft_devs_add_atomic(weft_devs *devs, weft_model parent, const char *name, const weft_atomic *type,
                                const void *parameters, size_t size)
{
    if (!type || !type->time_advance || !type->pack != !type->unpack || (size && !parameters))
        return weft_raise(
            devs->sim, WEFT_ERROR_USAGE,
            "the atomic %s needs a time_advance, both or neither of pack and unpack, and its parameters",
            name ? name : "");
    const weft_atomic_hooks *hooks = type->hooks;
    if (hooks && (!hooks->save != !hooks->restore || !hooks->save != !hooks->discard))
        return weft_raise(devs->sim, WEFT_ERROR_USAGE,
                          "the atomic %s needs all or none of save, restore and discard", name ? name : "");
    if (!(type->lookahead >= 0 && isfinite(type->lookahead)))
        return weft_raise(devs->sim, WEFT_ERROR_USAGE,
                          "the atomic %s needs a finite lookahead of zero or more", name ? name : "");
    weft_model model = add_model(devs, parent, name, WD_ATOMIC);
    weft_status status = add_leaf_ports(devs, model, type->outputs, type->inputs);
    if (status)
        return status;
    devs->models.items[model].type = type;
    devs->models.items[model].parameters = size ? copy_of(devs, parameters, size) : NULL;
    if (size && !devs->models.items[model].parameters)
        return WEFT_ERROR_MEMORY;
    status = wd_add_simulator(devs, model);
    return status ? status : model;
}

weft_model weft_devs_add_terminal(weft_devs *devs, weft_model parent, const char *name)
{
    static const weft_port outputs[] = {{"out", NULL, 0}, {0}}, inputs[] = {{"in", NULL, 0}, {0}};
    weft_model model = add_model(devs, parent, name, WD_TERMINAL);
    weft_status status = add_leaf_ports(devs, model, outputs, inputs);
    devs->has_terminals |= !status;
    return status ? status : model;
}

weft_status weft_devs_bind(weft_devs *devs, weft_model terminal, weft_id object, uint32_t tag)
{
    weft_status status = check_model(devs, terminal, false);
    if (status)
        return status;
    struct wd_model *model = &devs->models.items[terminal];
    if (model->kind != WD_TERMINAL)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s is not a terminal", model->name);
    model->object = object;
    model->tag = tag;
    return WEFT_OK;
}

static weft_status add_coupled_port(weft_devs *devs, weft_model coupled, const weft_port *port, bool input)
{
    weft_status status = check_model(devs, coupled, true);
    if (status)
        return status;
    if (!port || !port->name)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "a port needs a name");
    weft_port copy = {copy_text(devs, port->name), port->type ? copy_text(devs, port->type) : NULL,
                      port->size};
    if (!copy.name || (port->type && !copy.type))
        return WEFT_ERROR_MEMORY;
    return add_port(devs, coupled, &copy, input);
}

weft_status weft_devs_add_input(weft_devs *devs, weft_model coupled, const weft_port *port)
{
    return add_coupled_port(devs, coupled, port, true);
}

weft_status weft_devs_add_output(weft_devs *devs, weft_model coupled, const weft_port *port)
{
    return add_coupled_port(devs, coupled, port, false);
}

weft_status wd_check_match(weft_devs *devs, uint32_t from, uint32_t to)
{
    const struct wd_port *source = &devs->ports.items[from], *target = &devs->ports.items[to];
    const weft_port *a = &source->about, *b = &target->about;
    if ((a->type && b->type && strcmp(a->type, b->type) != 0) || (a->size && b->size && a->size != b->size))
        return weft_raise(
            devs->sim, WEFT_ERROR_USAGE, "cannot couple %s.%s (%s, size %zu) to %s.%s (%s, size %zu)",
            devs->models.items[source->model].name, a->name, a->type ? a->type : "untyped", a->size,
            devs->models.items[target->model].name, b->name, b->type ? b->type : "untyped", b->size);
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
    weft_status status = check_model(devs, from, false);
    if (!status)
        status = check_model(devs, to, false);
    if (status)
        return status;
    const struct wd_model *source = &devs->models.items[from], *target = &devs->models.items[to];
    /* A coupled model joined to itself passes an input straight out, unless it names an output to feed back.
     */
    bool through = from == to && source->kind == WD_COUPLED &&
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

const char *weft_devs_output_at(const weft_devs *devs, weft_model model, size_t index)
{
    for (const struct wd_port *port = devs->ports.items; port != devs->ports.items + devs->ports.count;
         port++)
        if (port->model == model && !port->input && !index--)
            return port->about.name;
    return NULL;
}

weft_id weft_devs_object(const weft_devs *devs, weft_model model)
{
    bool atomic =
        model >= 0 && (size_t)model < devs->models.count && devs->models.items[model].kind == WD_ATOMIC;
    return atomic ? devs->models.items[model].object : WEFT_HOST;
}
