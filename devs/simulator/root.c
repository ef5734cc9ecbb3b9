/* The root: the kernel object for the top model's ports, and so for the model's committed I/O. */
#include <math.h>
#include <string.h>

#include "simulator/simulator.h"

/* The root then sends to no other object, and so does not spoil the atomics' lookahead. */
static bool injects_directly(const weft_devs *devs)
{
    return devs->looks_ahead && !devs->has_terminals;
}

/* Sends a value that came at step 0 along one route, so that it joins the first cycle's bag. */
static void pass_on(weft_object *self, const struct wd_route *route, const weft_input *input)
{
    size_t size = sizeof(weft_devs_message) + input->size;
    weft_devs_message *message = weft_alloc(self, size);
    if (!message)
        return;
    memcpy(message, wd_message_of(input), size);
    message->tag = route->tag;
    weft_send(self, route->object, 0, message, size);
    weft_free(self, message);
}

/* Injected values come at step 0, so routing them makes them part of the first cycle's bags. */
static void take_injected(const weft_devs *devs, weft_object *self, const weft_input *input)
{
    struct wd_output_call call = {injects_directly(devs) ? WD_SENT_ALREADY : WD_SEND_NOW, weft_now(self)};
    uint32_t port = (uint32_t)input->port;
    wd_route(devs, self, &call, port, input->data, input->size);
    for (uint32_t i = wd_first_route(devs, port);
         injects_directly(devs) && i < wd_first_route(devs, port + 1); i++)
        if (devs->routes.items[i].object == devs->root)
            pass_on(self, &devs->routes.items[i], input);
}

static void root_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    (void)state;
    weft_devs *devs = weft_context(self);
    struct wd_bag bag = wd_gather(devs, self, events, count);
    for (size_t i = 0; i < bag.count; i++) {
        const weft_input *input = &bag.inputs[i];
        bool came_ahead = !events->step && wd_message_of(input)->source != WEFT_TOP;
        if (input->port >= (came_ahead ? devs->routes.count : devs->ports.count))
            weft_fail(self, "there is no port %zu", input->port);
        else if (came_ahead)
            pass_on(self, &devs->routes.items[input->port], input);
        else if (events->step % 2)
            weft_emit(self, wd_message_of(input), sizeof(weft_devs_message) + input->size);
        else
            take_injected(devs, self, input);
    }
}

static void root_output(void *context, const weft_output *output)
{
    const weft_devs *devs = context;
    const weft_devs_message *message = output->data;
    if (output->step % 2 == 0)
        wd_tell_watcher(devs, output);
    else if (devs->output)
        devs->output(devs->output_context, output->time, wd_port_at(devs, message->tag).about->name,
                     message + 1, output->size - sizeof *message);
}

weft_status wd_add_root(weft_devs *devs)
{
    if (!devs->has_top_ports && !(devs->looks_ahead && devs->has_terminals))
        return WEFT_OK;
    weft_type type = {.name = "top",
                      .on_bag = root_bag,
                      .on_output = root_output,
                      .lookahead = injects_directly(devs) ? INFINITY : 0};
    weft_status status = weft_add_objects(devs->sim, &type, 1, devs, &devs->root);
    return status ? status : weft_place(devs->sim, devs->root, 0);
}

void weft_devs_set_output(weft_devs *devs, weft_devs_output_fn *handler, void *context)
{
    devs->output = handler;
    devs->output_context = context;
}

weft_status wd_find_top_input(weft_devs *devs, const char *port, const void *data, size_t size,
                              uint32_t *found)
{
    uint32_t index = *found = wd_find_port(devs, WEFT_TOP, port, true);
    if (!devs->built)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "build the model before injecting into it");
    if (index == WD_NONE)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "top has no input port named %s",
                          port ? port : "(null)");
    size_t wanted = wd_port_at(devs, index).about->size;
    if ((wanted && size != wanted) || (size && !data))
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "port %s cannot take a value of %zu bytes", port,
                          data ? size : 0);
    return WEFT_OK;
}

weft_status weft_devs_inject(weft_devs *devs, double time, const char *port, const void *data, size_t size)
{
    uint32_t index;
    weft_status status = wd_find_top_input(devs, port, data, size, &index);
    if (status)
        return status;
    weft_devs_message *message = weft_reserve(devs->sim, NULL, sizeof *message + size);
    if (!message)
        return WEFT_ERROR_MEMORY;
    *message = (weft_devs_message){index, WEFT_TOP};
    if (size)
        memcpy(message + 1, data, size);
    if (wd_has_layout(devs, index))
        wd_clear_padding(devs, index, message + 1, size);
    status = weft_inject(devs->sim, devs->root, time, message, sizeof *message + size);
    for (uint32_t i = wd_first_route(devs, index);
         !status && injects_directly(devs) && i < wd_first_route(devs, index + 1); i++) {
        const struct wd_route *route = &devs->routes.items[i];
        message->tag = route->tag;
        if (route->object != devs->root)
            status = weft_inject(devs->sim, route->object, time, message, sizeof *message + size);
    }
    weft_reserve(devs->sim, message, 0);
    return status;
}
