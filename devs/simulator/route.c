/* The flat coordinator's part: taking a value to every port that it is coupled to, and making bags. */
#include <stdlib.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "simulator/simulator.h"

/* A message with the send time before it, which is what the digest hashes. */
struct stamped {
    double time;
    weft_devs_message message;
    char value[];
};

static inline void send_now(const weft_devs *devs, weft_object *self, uint32_t port, struct stamped *stamped,
                            size_t size)
{
    for (uint32_t i = wd_first_route(devs, port), end = wd_first_route(devs, port + 1); i < end; i++) {
        const struct wd_route *route = &devs->routes.items[i];
        stamped->message.tag = route->tag;
        weft_send_at(self, route->object, stamped->time, &stamped->message, sizeof stamped->message + size);
    }
}

/* A value sent ahead comes a step early. An atomic puts it off by itself, and the root does so for others. */
static void send_ahead(const weft_devs *devs, weft_object *self, uint32_t port, struct stamped *stamped,
                       size_t size)
{
    for (uint32_t i = wd_first_route(devs, port); i < wd_first_route(devs, port + 1); i++) {
        struct wd_route route = devs->routes.items[i];
        if (!wd_has_model(devs, route.object) || wd_model_of(devs, route.object)->shape->kind != WD_ATOMIC)
            route = (struct wd_route){devs->root, i};
        stamped->message.tag = route.tag;
        weft_send_at(self, route.object, stamped->time, &stamped->message, sizeof stamped->message + size);
    }
}

/* Out of line, so that a model that uses none of this does not pay for it. */
static __attribute__((noinline)) void deliver_with_options(const weft_devs *devs, weft_object *self,
                                                           struct wd_output_call *call, uint32_t port,
                                                           struct stamped *stamped, size_t size)
{
    size_t total = sizeof *stamped + size;
    if (wd_has_layout(devs, port))
        wd_clear_padding(devs, port, stamped->value, size);
    if (devs->checker && call == devs->putting)
        wd_checker_inspect(devs, self, wd_port_at(devs, port).about->name, stamped->value, size);
    if (call->delivery != WD_SEND_NOW)
        call->hash = XXH3_64bits_withSeed(stamped, total, call->hash) | 1;
    if (call->delivery == WD_SEND_AHEAD)
        send_ahead(devs, self, port, stamped, size);
    else
        weft_digest(self, stamped, total);
    if (devs->watcher && call->delivery != WD_SEND_AHEAD)
        wd_show_output(devs, self, port, &stamped->message, size);
    if (call->delivery == WD_SEND_NOW)
        send_now(devs, self, port, stamped, size);
}

void wd_route(const weft_devs *devs, weft_object *self, struct wd_output_call *call, uint32_t port,
              const void *data, size_t size)
{
    struct wd_port source = wd_port_at(devs, port);
    if ((source.about->size && size != source.about->size) || (size && !data)) {
        weft_fail(self, "port %s takes values of %zu bytes, and was given %zu", source.about->name,
                  source.about->size, data ? size : 0);
        return;
    }
    _Alignas(struct stamped) char small[256];
    size_t total = sizeof(struct stamped) + size;
    struct stamped *stamped = total <= sizeof small ? (void *)small : weft_alloc(self, total);
    if (!stamped)
        return;
    stamped->time = call->time;
    stamped->message = (weft_devs_message){port, (uint32_t)source.model};
    if (size)
        memcpy(stamped->value, data, size);
    if (call->delivery != WD_SEND_NOW || devs->layout_of || devs->checker || devs->watcher) {
        deliver_with_options(devs, self, call, port, stamped, size);
    } else {
        weft_digest(self, stamped, total);
        send_now(devs, self, port, stamped, size);
    }
    if (total > sizeof small)
        weft_free(self, stamped);
}

void weft_devs_route(const weft_devs *devs, weft_object *self, weft_model terminal, const void *data,
                     size_t size)
{
    if (terminal < 0 || (size_t)terminal >= devs->models.count ||
        wd_kind_of(&devs->models.items[terminal]) != WD_TERMINAL)
        weft_fail(self, "model %d is not a terminal", terminal);
    else
        wd_route(devs, self, &(struct wd_output_call){WD_SEND_NOW, weft_now(self)},
                 devs->models.items[terminal].first_port, data, size);
}

void weft_devs_route_from(const weft_devs *devs, weft_object *self, weft_model model, size_t port,
                          const void *data, size_t size)
{
    if (weft_devs_object(devs, model) != weft_self(self) || port >= devs->models.items[model].shape->outputs)
        weft_fail(self, "model %d is not this object's, or has no output port %zu", model, port);
    else
        wd_route(devs, self, &(struct wd_output_call){WD_SEND_NOW, weft_now(self)},
                 devs->models.items[model].first_port + (uint32_t)port, data, size);
}

/* While sorting, `port` holds the position in the kernel's bag, which keeps the sort stable. */
static int compare_inputs(const void *left, const void *right)
{
    const weft_input *a = left, *b = right;
    if (wd_message_of(a)->source != wd_message_of(b)->source)
        return wd_message_of(a)->source < wd_message_of(b)->source ? -1 : 1;
    return (a->port > b->port) - (a->port < b->port);
}

/* The kernel orders a bag by object, but which object stands for a terminal may depend on the partition. */
struct wd_bag wd_gather(weft_devs *devs, weft_object *self, const weft_event *events, size_t count)
{
    /* Only the kernel knows whether a lack of memory is final, so it is asked for the room if ours fails. */
    bool fits = count <= devs->bag.capacity ||
                wd_room(devs->sim, &devs->bag.items, &devs->bag.capacity, count, sizeof(weft_input));
    weft_input *bag = fits ? devs->bag.items : weft_payload(self, count * sizeof *bag);
    if (!bag)
        return (struct wd_bag){NULL, 0};
    size_t size = 0;
    bool sorted = true;
    for (size_t i = 0; i < count; i++) {
        if (events[i].size < sizeof(weft_devs_message))
            continue;
        bag[size] = (weft_input){size, (const weft_devs_message *)events[i].data + 1,
                                 events[i].size - sizeof(weft_devs_message)};
        sorted &= !size || wd_message_of(&bag[size - 1])->source <= wd_message_of(&bag[size])->source;
        size++;
    }
    if (!sorted)
        qsort(bag, size, sizeof *bag, compare_inputs);
    for (size_t i = 0; i < size; i++)
        bag[i].port = wd_message_of(&bag[i])->tag;
    return (struct wd_bag){bag, size};
}
