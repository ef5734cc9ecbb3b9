/* The top model's ports as a boundary with other simulators. */
#include <math.h>
#include <string.h>

#include "simulator/simulator.h"

void weft_devs_watch_outputs(weft_devs *devs, weft_crossing_fn *watcher, void *context)
{
    devs->watcher = watcher;
    devs->watcher_context = context;
}

/* The root gets the value only in the transition step, which is too late, so the sender emits it as well. */
void wd_show_output(const weft_devs *devs, weft_object *self, uint32_t port, weft_devs_message *message,
                    size_t size)
{
    for (uint32_t i = wd_first_route(devs, port); i < wd_first_route(devs, port + 1); i++) {
        const struct wd_route *route = &devs->routes.items[i];
        message->tag = route->tag;
        if (route->object == devs->root)
            weft_emit_as(self, devs->root, message, sizeof *message + size);
    }
}

void wd_tell_watcher(const weft_devs *devs, const weft_output *output)
{
    const weft_devs_message *message = output->data;
    devs->watcher(devs->watcher_context, &(weft_crossing){output->time, output->step / 2, message->source,
                                                          wd_port_at(devs, message->tag).about->name,
                                                          message + 1, output->size - sizeof *message});
}

/* The root would pass the value on a step later, so it goes straight to the receivers. */
weft_status weft_devs_inject_in_cycle(weft_devs *devs, const weft_crossing *input)
{
    uint32_t index;
    weft_status status = wd_find_top_input(devs, input->port, input->data, input->size, &index);
    if (status)
        return status;
    if (input->cycle >= UINT32_MAX / 2)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "there is no cycle %u", input->cycle);
    weft_devs_message *message = weft_reserve(devs->sim, NULL, sizeof *message + input->size);
    if (!message)
        return WEFT_ERROR_MEMORY;
    if (input->size)
        memcpy(message + 1, input->data, input->size);
    for (uint32_t i = wd_first_route(devs, index); i < wd_first_route(devs, index + 1) && !status; i++) {
        const struct wd_route *route = &devs->routes.items[i];
        *message = (weft_devs_message){route->tag, input->place};
        status = weft_inject_at(devs->sim, route->object, input->time, 2 * input->cycle + 1, message,
                                sizeof *message + input->size);
    }
    weft_reserve(devs->sim, message, 0);
    return status;
}

const char *weft_devs_input_at(const weft_devs *devs, weft_model model, size_t index)
{
    if (model < 0 || (size_t)model >= devs->models.count)
        return NULL;
    const struct wd_shape *shape = devs->models.items[model].shape;
    if (shape)
        return index < shape->inputs ? shape->type->inputs[index].name : NULL;
    for (size_t i = 0; i < devs->junctions.count; i++)
        if (devs->junctions.items[i].model == model && devs->junctions.items[i].input && !index--)
            return devs->junctions.items[i].about.name;
    return NULL;
}

/* The first port from `port` on that is coupled to an output of top, or WD_NONE. */
static uint32_t next_feeder(const weft_devs *devs, uint32_t port)
{
    for (; devs->built && port < devs->ports.count; port++)
        for (uint32_t i = wd_first_route(devs, port); i < wd_first_route(devs, port + 1); i++)
            if (devs->routes.items[i].object == devs->root)
                return port;
    return WD_NONE;
}

const char *weft_devs_passed_through(const weft_devs *devs)
{
    for (uint32_t port = 0; (port = next_feeder(devs, port)) != WD_NONE; port++)
        if (wd_port_at(devs, port).model == WEFT_TOP)
            return wd_port_at(devs, port).about->name;
    return NULL;
}

static double reaction_of(const struct wd_model *model)
{
    if (wd_kind_of(model) != WD_ATOMIC)
        return 0;
    const weft_atomic *type = model->shape->type;
    return fmax(type->lookahead, type->hooks ? type->hooks->reaction : 0);
}

double weft_devs_lookahead(const weft_devs *devs)
{
    double least = INFINITY;
    for (uint32_t port = 0; (port = next_feeder(devs, port)) != WD_NONE; port++)
        least = fmin(least, reaction_of(&devs->models.items[wd_port_at(devs, port).model]));
    return least;
}
