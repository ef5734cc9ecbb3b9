/* The root: the kernel object for the top model's ports, and so for the model's committed I/O. */
#include <string.h>

#include "model/model.h"

/* Injected values come at step 0, so routing them makes them part of the first cycle's bags. */
static void root_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    (void)state;
    weft_devs *devs = weft_context(self);
    if (!wd_gather(devs, self, events, count))
        return;
    for (size_t i = 0; i < devs->bag.count; i++) {
        const weft_input *input = &devs->bag.items[i];
        if (input->port >= devs->ports.count)
            weft_fail(self, "there is no port %zu", input->port);
        else if (events->step % 2)
            weft_emit(self, (const weft_devs_message *)input->data - 1,
                      sizeof(weft_devs_message) + input->size);
        else
            wd_route(devs, self, (uint32_t)input->port, input->data, input->size);
    }
}

static void root_output(void *context, const weft_output *output)
{
    const weft_devs *devs = context;
    const weft_devs_message *message = output->data;
    if (devs->output)
        devs->output(devs->output_context, output->time, devs->ports.items[message->tag].about.name,
                     message + 1, output->size - sizeof *message);
}

weft_status wd_add_root(weft_devs *devs)
{
    weft_type type = {.name = "top", .on_bag = root_bag, .on_output = root_output};
    weft_status status = weft_add_objects(devs->sim, &type, 1, devs, &devs->root);
    return status ? status : weft_place(devs->sim, devs->root, 0);
}

void weft_devs_set_output(weft_devs *devs, weft_devs_output_fn *handler, void *context)
{
    devs->output = handler;
    devs->output_context = context;
}

weft_status weft_devs_inject(weft_devs *devs, double time, const char *port, const void *data, size_t size)
{
    uint32_t index = wd_find_port(devs, WEFT_TOP, port, true);
    if (!devs->built)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "build the model before injecting into it");
    if (index == WD_NONE)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "top has no input port named %s",
                          port ? port : "(null)");
    size_t wanted = devs->ports.items[index].about.size;
    if ((wanted && size != wanted) || (size && !data))
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "port %s cannot take a value of %zu bytes", port,
                          data ? size : 0);
    weft_devs_message *message = weft_reserve(devs->sim, NULL, sizeof *message + size);
    if (!message)
        return WEFT_ERROR_MEMORY;
    *message = (weft_devs_message){index, WEFT_TOP};
    if (size)
        memcpy(message + 1, data, size);
    weft_status status = weft_inject(devs->sim, devs->root, time, message, sizeof *message + size);
    weft_reserve(devs->sim, message, 0);
    return status;
}
