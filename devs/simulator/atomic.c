/* The simulator: the kernel object that runs one atomic.
 *
 * It wakes itself with a timer. Checkpoints before version 3 hold plain empty events in its place, which
 * cannot be withdrawn, so a waking when the atomic is not due is ignored. Nothing can interrupt a time
 * advance of zero, so that needs no waking: the output follows in the transition's own call. */
#include <stdlib.h>
#include <strings.h>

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
    else if (port >= model->shape->outputs)
        weft_fail(self, "there is no output port %zu", port);
    else
        wd_route(devs, self, devs->putting, model->first_port + (uint32_t)port, data, size);
}

/* At the first call, since options may be set after the build and a resume calls no init. */
static __attribute__((cold)) void read_options(weft_devs *devs)
{
    if (!strcasecmp(weft_get(devs->sim, "check"), "on"))
        wd_checker_create(devs);
    devs->max_steps = (uint64_t)strtod(weft_get(devs->sim, "max-steps"), NULL);
}

/* Starts a call from the kernel, and returns the type whose functions it should use. */
static inline const weft_atomic *begin_call(weft_devs *devs, const struct wd_shape *shape)
{
    if (!devs->max_steps)
        read_options(devs);
    return devs->checker ? wd_checker_wrap(devs->checker, shape->type) : shape->type;
}

/* Sets the time of the next internal transition, and wakes the atomic for it. True if that is now. */
static inline bool schedule(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator,
                            double now)
{
    double next = wd_next_time(self, type, simulator, now);
    if (next > now && next != simulator->next && isfinite(next))
        weft_set_timer(self, WD_WAKING, next, NULL, 0);
    else if (next != simulator->next && wd_is_waiting(simulator, now))
        weft_withdraw_timer(self, WD_WAKING);
    simulator->last = now;
    simulator->next = next;
    return next == now;
}

void wd_simulator_init(weft_object *self, void *state)
{
    weft_devs *devs = weft_context(self);
    const weft_atomic *type = begin_call(devs, wd_model_of(devs, weft_self(self))->shape);
    struct wd_simulator *simulator = wd_simulator_in(type, state);
    if (!devs->built) {
        weft_fail(self, "weft_devs_build was not called before the run");
        return;
    }
    if (wd_has_extras(type))
        wd_extras_of(simulator)->model = devs->model_of.items[weft_self(self)];
    if (type->init)
        type->init(self, simulator->state);
    if (type->lookahead > 0)
        wd_ahead_start(self, type, simulator);
    else if (schedule(self, type, simulator, 0))
        weft_send_at(self, weft_self(self), 0, NULL, 0);
}

static bool bag_fits(weft_object *self, const struct wd_shape *shape, struct wd_bag bag)
{
    for (const weft_input *input = bag.inputs; input < bag.inputs + bag.count; input++) {
        const weft_port *port = input->port < shape->inputs ? &shape->type->inputs[input->port] : NULL;
        if (!port || (port->size && port->size != input->size)) {
            weft_fail(self, "port %s cannot take a value of %zu bytes", port ? port->name : "?", input->size);
            return false;
        }
    }
    return true;
}

static inline void transit(weft_object *self, const weft_atomic *type, struct wd_simulator *simulator,
                           double now, struct wd_bag bag)
{
    bool imminent = simulator->next == now;
    if (imminent && bag.count && type->confluent) {
        type->confluent(self, simulator->state, bag.inputs, bag.count);
        return;
    }
    if (imminent && type->internal)
        type->internal(self, simulator->state);
    if (bag.count && type->external)
        type->external(self, simulator->state, imminent ? 0 : now - simulator->last, bag.inputs, bag.count);
}

/* The kernel is about to refuse another step as a zero-delay loop, which this may not be. */
static __attribute__((cold)) void explain_standstill(weft_object *self, const weft_atomic *type,
                                                     const struct wd_simulator *simulator)
{
    double advance = type->time_advance(simulator->state), now = simulator->last;
    if (advance > 0)
        weft_fail(
            self,
            "the time advance of %g is lost in rounding, as times near %.17g are %g apart, so time stands "
            "still; start nearer to 0, or use longer advances",
            advance, now, nextafter(now, INFINITY) - now);
}

/* An odd step. True if the atomic is due again at once, and the call has moved on to the output's step. */
static inline bool make_transition(const weft_devs *devs, weft_object *self, const weft_atomic *type,
                                   struct wd_simulator *simulator, const weft_event *events,
                                   struct wd_bag bag)
{
    if (type->declares_writes)
        weft_will_write(self, simulator, sizeof *simulator);
    transit(self, type, simulator, events->time, bag);
    if (!(type->lookahead > 0 ? wd_ahead_schedule(self, type, simulator)
                              : schedule(self, type, simulator, events->time)))
        return false;
    if ((uint64_t)events->step + 2 >= devs->max_steps)
        explain_standstill(self, type, simulator);
    return weft_next_step(self);
}

void wd_simulator_bag(weft_object *self, void *state, const weft_event *events, size_t count)
{
    weft_devs *devs = weft_context(self);
    weft_id id = weft_self(self);
    const struct wd_shape *shape = wd_model_of(devs, id)->shape;
    const weft_atomic *type = begin_call(devs, shape);
    struct wd_simulator *simulator = wd_simulator_in(type, state);
    double now = events->time;
    if (events->step % 2) {
        struct wd_bag bag = wd_gather(devs, self, events, count);
        if (!bag.inputs || !bag_fits(self, shape, bag) ||
            !make_transition(devs, self, type, simulator, events, bag))
            return;
    } else if (events->step) {
        weft_fail(self, "an event came between DEVS steps: an atomic's functions may not call weft_send or "
                        "weft_next_step, and a terminal may output only at an even step");
        return;
    } else {
        if (devs->looks_ahead)
            wd_ahead_wake(self, type, simulator, events, count);
        if (simulator->next != now)
            return;
    }
    if (type->lookahead > 0)
        wd_ahead_confirm(self, type, simulator);
    else
        wd_call_output(devs, self, type, simulator, &(struct wd_output_call){WD_SEND_NOW, now});
    weft_send_at(self, id, now, NULL, 0);
}
