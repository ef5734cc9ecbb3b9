/* Building the tree of models. */
#include <math.h>
#include <string.h>

#include "model/model.h"

enum { MOST_WARNINGS = 10 };

weft_status wd_check_model(weft_devs *devs, weft_model model, bool coupled)
{
    if (model < 0) /* the error of the call that should have made it stands */
        return (weft_status)model;
    if (devs->built)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the model cannot change once it is built");
    if ((size_t)model >= devs->models.count)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "there is no model %d", model);
    if (coupled && wd_kind_of(&devs->models.items[model]) != WD_COUPLED)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s is not a coupled model",
                          devs->models.items[model].name);
    return WEFT_OK;
}

static weft_model add_model(weft_devs *devs, weft_model parent, const char *name)
{
    weft_status status = devs->models.count ? wd_check_model(devs, parent, true) : WEFT_OK;
    if (status)
        return status;
    if (!name)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "a model needs a name");
    const char *copy = wd_pool_text(devs->sim, &devs->names, name);
    if (!copy || !WD_ROOM(devs, devs->models))
        return WEFT_ERROR_MEMORY;
    devs->models.items[devs->models.count] =
        (struct wd_model){.name = copy, .object = WEFT_HOST, .parent = parent};
    return (weft_model)devs->models.count++;
}

weft_devs *weft_devs_create(weft_sim *sim)
{
    weft_devs *devs = weft_reserve(sim, NULL, sizeof *devs);
    if (!devs)
        return NULL;
    devs->sim = sim;
    devs->root = WEFT_HOST;
    return add_model(devs, -1, "top") == WEFT_TOP ? devs : NULL;
}

weft_model weft_devs_add_coupled(weft_devs *devs, weft_model parent, const char *name)
{
    return add_model(devs, parent, name);
}

static const char *type_problem(const weft_atomic *type, bool has_parameters)
{
    if (!type || !type->time_advance || !type->pack != !type->unpack || !has_parameters)
        return "a time_advance, both or neither of pack and unpack, and its parameters";
    const weft_atomic_hooks *hooks = type->hooks;
    if (hooks && (!hooks->save != !hooks->restore || !hooks->save != !hooks->discard))
        return "all or none of save, restore and discard";
    return type->lookahead >= 0 && isfinite(type->lookahead) ? NULL : "a finite lookahead of zero or more";
}

weft_model weft_devs_add_atomic(weft_devs *devs, weft_model parent, const char *name, const weft_atomic *type,
                                const void *parameters, size_t size)
{
    const char *problem = type_problem(type, !size || parameters);
    if (problem)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the atomic %s needs %s", name ? name : "", problem);
    weft_model model = add_model(devs, parent, name);
    weft_status status = model < 0 ? (weft_status)model : wd_add_leaf_ports(devs, model, type, WD_ATOMIC);
    if (status)
        return status;
    if (size) {
        void *copy = wd_pool_take(devs->sim, &devs->blocks, size);
        if (!copy)
            return WEFT_ERROR_MEMORY;
        devs->models.items[model].parameters = memcpy(copy, parameters, size);
    }
    status = wd_add_simulator(devs, model);
    return status ? status : model;
}

weft_model weft_devs_add_terminal(weft_devs *devs, weft_model parent, const char *name)
{
    static const weft_port outputs[] = {{"out", NULL, 0}, {0}}, inputs[] = {{"in", NULL, 0}, {0}};
    static const weft_atomic terminal = {.inputs = inputs, .outputs = outputs};
    weft_model model = add_model(devs, parent, name);
    weft_status status =
        model < 0 ? (weft_status)model : wd_add_leaf_ports(devs, model, &terminal, WD_TERMINAL);
    devs->has_terminals |= !status;
    return status ? status : model;
}

weft_status wd_set_object(weft_devs *devs, weft_model model, weft_id object)
{
    if (!wd_room(devs->sim, &devs->model_of.items, &devs->model_of.capacity, (size_t)object + 1,
                 sizeof(weft_model)))
        return WEFT_ERROR_MEMORY;
    devs->model_of.items[object] = model;
    devs->models.items[model].object = object;
    return WEFT_OK;
}

static const weft_port *copy_ports(weft_devs *devs, const weft_port *ports)
{
    size_t count = 0;
    while (ports && ports[count].name)
        count++;
    weft_port *copy = wd_pool_take(devs->sim, &devs->blocks, (count + 1) * sizeof *copy);
    return copy && count ? memcpy(copy, ports, count * sizeof *copy) : copy;
}

weft_model weft_devs_add_object(weft_devs *devs, weft_model parent, const char *name, weft_id object,
                                const weft_port *inputs, const weft_port *outputs)
{
    if (object == WEFT_HOST || wd_has_model(devs, object))
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s needs an object of its own",
                          name ? name : "a model");
    weft_atomic *type = wd_pool_take(devs->sim, &devs->blocks, sizeof *type);
    if (!type || !(type->inputs = copy_ports(devs, inputs)) || !(type->outputs = copy_ports(devs, outputs)))
        return WEFT_ERROR_MEMORY;
    weft_model model = add_model(devs, parent, name);
    weft_status status = model < 0 ? (weft_status)model : wd_add_leaf_ports(devs, model, type, WD_OBJECT);
    if (!status)
        status = wd_set_object(devs, model, object);
    devs->has_terminals |= !status;
    return status ? status : model;
}

weft_status weft_devs_bind(weft_devs *devs, weft_model terminal, weft_id object, uint32_t tag)
{
    weft_status status = wd_check_model(devs, terminal, false);
    if (status)
        return status;
    struct wd_model *model = &devs->models.items[terminal];
    if (wd_kind_of(model) != WD_TERMINAL)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s is not a terminal", model->name);
    model->object = object;
    model->tag = tag;
    return WEFT_OK;
}

weft_id weft_devs_object(const weft_devs *devs, weft_model model)
{
    bool whole = model >= 0 && (size_t)model < devs->models.count &&
                 wd_kind_of(&devs->models.items[model]) != WD_TERMINAL;
    return whole ? devs->models.items[model].object : WEFT_HOST;
}

static bool are_namesakes(const struct wd_model *a, const struct wd_model *b)
{
    return a->parent == b->parent && !strcmp(a->name, b->name);
}

/* With a table of its own, as a wd_index would be larger than the models. */
weft_status wd_warn_of_namesakes(weft_devs *devs)
{
    if (weft_process(devs->sim))
        return WEFT_OK;
    size_t slots = 2 * devs->models.count, warnings = 0;
    weft_model *table = weft_reserve(devs->sim, NULL, slots * sizeof *table);
    if (!table)
        return WEFT_ERROR_MEMORY;
    const struct wd_model *models = devs->models.items;
    for (size_t i = 1; i < devs->models.count && warnings < MOST_WARNINGS; i++) {
        const struct wd_model *model = &models[i];
        if (wd_kind_of(model) == WD_TERMINAL)
            continue;
        size_t slot = wd_hash_name((uint64_t)model->parent, model->name) % slots;
        while (table[slot] && !are_namesakes(&models[table[slot]], model))
            slot = (slot + 1) % slots;
        if (table[slot]) {
            weft_log(devs->sim, "warning: %s has two components named %s, which messages cannot tell apart",
                     models[model->parent].name, model->name);
            warnings++;
        }
        table[slot] = (weft_model)i;
    }
    weft_reserve(devs->sim, table, 0);
    return WEFT_OK;
}
