/* The simulator: the kernel object that runs one atomic.
 *
 * It wakes itself with empty events. These cannot be withdrawn, so one that comes when the atomic is no
 * longer due is ignored. Nothing can interrupt a time advance of zero, so that needs no waking: the output
 * follows in the transition's own call. */
#include <math.h>

#include "simulator/simulator.h"

const void *weft_devs_parameters(const weft_object *self)
{
    return wd_model_of(weft_context(self), weft_self(self))->parameters;
}

void weft_devs_put(weft_object *self, size_t port, const void *data, size_t size)
{
    const weft_devs *devs = weft_context(self);
    const struct wd_model *model = wd_model_of(devs, weft_self(self));
    if (!devs->putting)
        weft_fail(self, "weft_devs_put was called outside the output function");
    else if (port >= model->outputs)
        weft_fail(self, "there is no output port %zu", port);
    else
        wd_route(devs, self, devs->putting, model->first_port + (uint32_t)port, data, size);
}

/* Sets the time of the next internal transition, and returns whether the atomic needs waking for it. */
static inline bool advance_time(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator,
                                double now)
{
    double next = wd_next_time(self, type, simulator, now);
    bool already_woken = next == simulator->next && next > now;
    simulator->last = now;
    simulator->next = next;
    return isfinite(next) && !already_woken;
}

void wd_simulator_init(weft_object *self, void *state)
{
    const weft_devs *devs = weft_context(self);
    const weft_atomic *type = wd_model_of(devs, weft_self(self))->type;
    struct wd_simulator *simulator = wd_simulator_in(type, state);
    if (wd_has_extras(type))
        wd_extras_of(simulator)->model = devs->model_of.items[weft_self(self)];
    if (!devs->built)
        weft_fail(self, "weft_devs_build was not called before the run");
    if (type->init)
        type->init(self, simulator->state);
    if (type->lookahead > 0)
        wd_ahead_start(self, type, simulator);
    else if (advance_time(self, type, simulator, 0))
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

static void transit(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator, double now,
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

void wd_simulator_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    weft_devs *devs = weft_context(self);
    weft_id id = weft_self(self);
    const struct wd_model *model = wd_model_of(devs, id);
    struct wd_simulator *simulator = wd_simulator_in(model->type, state);
    double now = events->time;
    if (events->step % 2) {
        if (!wd_gather(devs, self, events, count) || !bag_fits(self, model, devs->bag.items, devs->bag.count))
            return;
        if (model->type->declares_writes)
            weft_will_write(self, simulator, sizeof *simulator);
        transit(self, model->type, simulator, now, devs->bag.items, devs->bag.count);
        if (model->type->lookahead > 0) {
            if (!wd_ahead_schedule(self, model->type, simulator))
                return;
        } else if (!advance_time(self, model->type, simulator, now)) {
            return;
        } else if (simulator->next > now) {
            weft_send_at(self, id, simulator->next, NULL, 0);
            return;
        }
        if (!weft_next_step(self))
            return;
    } else if (events->step) {
        weft_fail(self, "an event came between DEVS steps: an atomic's functions may not call weft_send or "
                        "weft_next_step, and a terminal may output only at an even step");
        return;
    } else {
        if (devs->looks_ahead)
            wd_ahead_wake(self, model->type, simulator, events, count);
        if (simulator->next != now)
            return;
    }
    if (model->type->lookahead > 0)
        wd_ahead_confirm(self, model->type, simulator);
    else
        wd_call_output(devs, self, model->type, simulator, &(struct wd_output_call){WD_SEND_NOW, now});
    weft_send_at(self, id, now, NULL, 0);
}
