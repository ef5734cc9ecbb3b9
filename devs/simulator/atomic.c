/* The simulator: the kernel object that runs one atomic.
 *
 * It wakes itself with empty events. These cannot be withdrawn, so one that comes when the atomic is no
 * longer due is ignored. Nothing can interrupt a time advance of zero, so that needs no waking: the output
 * follows in the transition's own call. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "model/model.h"

struct simulator {
    double last, next;
    _Alignas(16) char state[];
};

static const struct wd_model *model_of(const weft_devs *devs, weft_id object)
{
    return &devs->models.items[devs->model_of.items[object]];
}

const void *weft_devs_parameters(const weft_object *self)
{
    return model_of(weft_context(self), weft_self(self))->parameters;
}

void weft_devs_put(weft_object *self, size_t port, const void *data, size_t size)
{
    const weft_devs *devs = weft_context(self);
    const struct wd_model *model = model_of(devs, weft_self(self));
    if (!devs->in_output)
        weft_fail(self, "weft_devs_put was called outside the output function");
    else if (port >= model->outputs)
        weft_fail(self, "there is no output port %zu", port);
    else
        wd_route(devs, self, model->first_port + (uint32_t)port, data, size);
}

/* Sets the time of the next internal transition, and returns whether the atomic needs waking for it. */
static inline bool advance_time(weft_object *self, const weft_atomic *type, struct simulator *simulator,
                                double now)
{
    double advance = type->time_advance(simulator->state), next = now + advance;
    bool already_woken = next == simulator->next && next > now;
    if (!(advance >= 0))
        weft_fail(self, "the time advance is %g, and must be zero or more", advance);
    simulator->last = now;
    simulator->next = next;
    return advance >= 0 && isfinite(next) && !already_woken;
}

static void simulator_init(weft_object *self, void *state)
{
    const weft_devs *devs = weft_context(self);
    const weft_atomic *type = model_of(devs, weft_self(self))->type;
    struct simulator *simulator = state;
    if (!devs->built)
        weft_fail(self, "weft_devs_build was not called before the run");
    if (type->init)
        type->init(self, simulator->state);
    if (advance_time(self, type, simulator, 0))
        weft_send_at(self, weft_self(self), simulator->next, NULL, 0);
}

static bool bag_fits(weft_object *self, const struct wd_model *model, const weft_input *bag, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const weft_port *port = bag[i].port < model->inputs ? &model->type->inputs[bag[i].port] : NULL;
        if (!port || (port->size && port->size != bag[i].size)) {
            weft_fail(self, "port %s cannot take a value of %zu bytes", port ? port->name : "?", bag[i].size);
            return false;
        }
    }
    return true;
}

static void transit(weft_object *self, const weft_atomic *type, struct simulator *simulator, double now,
                    const weft_input *bag, size_t count)
{
    bool imminent = simulator->next == now;
    if (imminent && count && type->confluent) {
        type->confluent(self, simulator->state, bag, count);
        return;
    }
    if (imminent && type->internal)
        type->internal(self, simulator->state);
    if (count && type->external)
        type->external(self, simulator->state, imminent ? 0 : now - simulator->last, bag, count);
}

static void simulator_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    weft_devs *devs = weft_context(self);
    weft_id id = weft_self(self);
    const struct wd_model *model = model_of(devs, id);
    struct simulator *simulator = state;
    double now = events->time;
    if (events->step % 2) {
        if (!wd_gather(devs, self, events, count) || !bag_fits(self, model, devs->bag.items, devs->bag.count))
            return;
        transit(self, model->type, simulator, now, devs->bag.items, devs->bag.count);
        if (!advance_time(self, model->type, simulator, now))
            return;
        if (simulator->next > now) {
            weft_send_at(self, id, simulator->next, NULL, 0);
            return;
        }
        if (!weft_next_step(self))
            return;
    } else if (events->step) {
        weft_fail(self, "an event came between DEVS steps: an atomic's functions may not call weft_send or "
                        "weft_next_step, and a terminal may output only at an even step");
        return;
    } else if (simulator->next != now) {
        return;
    }
    devs->in_output = true;
    if (model->type->output)
        model->type->output(self, simulator->state);
    devs->in_output = false;
    weft_send_at(self, id, now, NULL, 0);
}

static void simulator_finish(void *context, weft_id object, const void *state)
{
    const struct wd_model *model = model_of(context, object);
    model->type->finish(model->parameters, ((const struct simulator *)state)->state);
}

static void simulator_pack(void *context, weft_id object, const void *state, weft_writer *writer)
{
    const struct wd_model *model = model_of(context, object);
    weft_write(writer, state, sizeof(struct simulator));
    model->type->pack(model->parameters, ((const struct simulator *)state)->state, writer);
}

static bool simulator_unpack(weft_object *self, void *state, const void *data, size_t size)
{
    struct simulator *simulator = state;
    if (size < sizeof *simulator)
        return false;
    memcpy(simulator, data, sizeof *simulator);
    return model_of(weft_context(self), weft_self(self))
        ->type->unpack(self, simulator->state, (const char *)data + sizeof *simulator,
                       size - sizeof *simulator);
}

static void simulator_describe(void *context, weft_id object, char *text, size_t capacity)
{
    const struct wd_model *model = model_of(context, object);
    snprintf(text, capacity, "%s@%s", model->name, model->type->name ? model->type->name : "atomic");
}

weft_status wd_add_simulator(weft_devs *devs, weft_model model)
{
    const weft_atomic *atomic = devs->models.items[model].type;
    weft_type type;
    memset(&type, 0, sizeof type); /* padding too, so that the kernel sees a run of one type as one group */
    type.name = atomic->name ? atomic->name : "atomic";
    type.state_size = sizeof(struct simulator) + atomic->state_size;
    type.init = simulator_init;
    type.on_bag = simulator_bag;
    type.finish = atomic->finish ? simulator_finish : NULL;
    type.pack = atomic->pack ? simulator_pack : NULL;
    type.unpack = atomic->pack ? simulator_unpack : NULL;
    type.describe = simulator_describe;
    weft_id object;
    weft_status status = weft_add_objects(devs->sim, &type, 0, devs, &object);
    if (status)
        return status;
    if (!wd_room(devs->sim, &devs->model_of.items, &devs->model_of.capacity, object + 1, sizeof(weft_model)))
        return WEFT_ERROR_MEMORY;
    devs->model_of.items[object] = model;
    devs->models.items[model].object = object;
    return weft_add_objects(devs->sim, &type, 1, devs, NULL);
}
