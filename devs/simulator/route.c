/* The flat coordinator's part: taking a value to every port that it is coupled to, and making bags. */
#include <stdlib.h>
#include <string.h>

#include "model/model.h"

/* A message with the send time before it, which is what the digest hashes. */
struct stamped {
    double time;
    weft_devs_message message;
    char value[];
};

void wd_route(const weft_devs *devs, weft_object *self, uint32_t port, const void *data, size_t size)
{
    const struct wd_port *source = &devs->ports.items[port];
    if ((source->about.size && size != source->about.size) || (size && !data)) {
        weft_fail(self, "port %s takes values of %zu bytes, and was given %zu", source->about.name,
                  source->about.size, data ? size : 0);
        return;
    }
    _Alignas(struct stamped) char small[256];
    size_t total = sizeof(struct stamped) + size;
    struct stamped *stamped = total <= sizeof small ? (void *)small : weft_alloc(self, total);
    if (!stamped)
        return;
    stamped->time = weft_now(self);
    stamped->message = (weft_devs_message){port, (uint32_t)source->model};
    if (size)
        memcpy(stamped->value, data, size);
    weft_digest(self, stamped, total);
    for (uint32_t i = 0; i < source->routes; i++) {
        const struct wd_route *route = &devs->routes.items[source->first_route + i];
        stamped->message.tag = route->tag;
        weft_send_at(self, route->object, stamped->time, &stamped->message, sizeof stamped->message + size);
    }
    if (total > sizeof small)
        weft_free(self, stamped);
}

void weft_devs_route(const weft_devs *devs, weft_object *self, weft_model terminal, const void *data,
                     size_t size)
{
    if (terminal < 0 || (size_t)terminal >= devs->models.count ||
        devs->models.items[terminal].kind != WD_TERMINAL)
        weft_fail(self, "model %d is not a terminal", terminal);
    else
        wd_route(devs, self, devs->models.items[terminal].first_port, data, size);
}

static const weft_devs_message *message_of(const weft_input *input)
{
    return (const weft_devs_message *)input->data - 1;
}

/* While sorting, `port` holds the position in the kernel's bag, which keeps the sort stable. */
static int compare_inputs(const void *left, const void *right)
{
    const weft_input *a = left, *b = right;
    if (message_of(a)->source != message_of(b)->source)
        return message_of(a)->source < message_of(b)->source ? -1 : 1;
    return (a->port > b->port) - (a->port < b->port);
}

/* The kernel orders a bag by object, but which object stands for a terminal may depend on the partition. */
bool wd_gather(weft_devs *devs, weft_object *self, const weft_event *events, size_t count)
{
    if (!wd_room(devs->sim, &devs->bag.items, &devs->bag.capacity, count, sizeof(weft_input))) {
        weft_abort(devs->sim, WEFT_ERROR_MEMORY, "out of memory: object %u has a bag of %zu", weft_self(self),
                   count);
        return false;
    }
    weft_input *bag = devs->bag.items;
    size_t size = 0;
    bool sorted = true;
    for (size_t i = 0; i < count; i++) {
        if (events[i].size < sizeof(weft_devs_message))
            continue;
        bag[size] = (weft_input){size, (const weft_devs_message *)events[i].data + 1,
                                 events[i].size - sizeof(weft_devs_message)};
        sorted &= !size || message_of(&bag[size - 1])->source <= message_of(&bag[size])->source;
        size++;
    }
    if (!sorted)
        qsort(bag, size, sizeof *bag, compare_inputs);
    for (size_t i = 0; i < size; i++)
        bag[i].port = message_of(&bag[i])->tag;
    devs->bag.count = size;
    return true;
}
