/* The kernel's type for an atomic: its callbacks, each wrapped to cover the simulator's own state too. */
#include <stdio.h>
#include <string.h>

#include "simulator/simulator.h"

_Static_assert(sizeof(weft_atomic) == 17 * sizeof(void *) || sizeof(void *) != 8, "its size is released");
_Static_assert(sizeof(struct wd_extras) % _Alignof(struct wd_simulator) == 0, "the state stays aligned");

/* The bytes before the atomic's own state. */
static size_t header_size(const weft_atomic *type)
{
    return (wd_has_extras(type) ? sizeof(struct wd_extras) : 0) + sizeof(struct wd_simulator);
}

static void finish(void *context, weft_id object, const void *state)
{
    const struct wd_model *model = wd_model_of(context, object);
    model->shape->type->finish(model->parameters, wd_simulator_in(model->shape->type, state)->state);
}

static void pack(void *context, weft_id object, const void *state, weft_writer *writer)
{
    const struct wd_model *model = wd_model_of(context, object);
    weft_write(writer, state, header_size(model->shape->type));
    model->shape->type->pack(model->parameters, wd_simulator_in(model->shape->type, state)->state, writer);
}

static bool unpack(weft_object *self, void *state, const void *data, size_t size)
{
    const weft_devs *devs = weft_context(self);
    const weft_atomic *type = wd_model_of(devs, weft_self(self))->shape->type;
    struct wd_simulator *simulator = wd_simulator_in(type, state);
    size_t header = header_size(type);
    if (size < header)
        return false;
    memcpy(state, data, header);
    if (wd_has_extras(type))
        wd_extras_of(simulator)->model = devs->model_of.items[weft_self(self)];
    return type->unpack(self, simulator->state, (const char *)data + header, size - header);
}

static void describe(void *context, weft_id object, char *text, size_t capacity)
{
    const struct wd_model *model = wd_model_of(context, object);
    snprintf(text, capacity, "%s@%s", model->name,
             model->shape->type->name ? model->shape->type->name : "atomic");
}

static void abandon(void *context)
{
    ((weft_devs *)context)->putting = NULL;
}

/* ---- State that the kernel cannot see ---- */

struct snapshot {
    struct wd_extras extras;
    double last, next;
    void *hidden;
};

static const struct wd_model *owner_of(const weft_devs *devs, const struct wd_extras *extras)
{
    return &devs->models.items[extras->model];
}

static void *save(void *context, const void *state)
{
    const weft_devs *devs = context;
    const struct wd_extras *extras = state;
    const struct wd_model *model = owner_of(devs, extras);
    const struct wd_simulator *simulator = wd_simulator_in(model->shape->type, state);
    struct snapshot *snapshot = weft_reserve(devs->sim, NULL, sizeof *snapshot);
    if (!snapshot)
        return NULL;
    *snapshot = (struct snapshot){*extras, simulator->last, simulator->next,
                                  model->shape->type->hooks->save(model->parameters, simulator->state)};
    return snapshot->hidden ? snapshot : weft_reserve(devs->sim, snapshot, 0);
}

static void restore(void *context, void *state, const void *saved)
{
    const struct snapshot *snapshot = saved;
    const struct wd_model *model = owner_of(context, &snapshot->extras);
    struct wd_simulator *simulator = wd_simulator_in(model->shape->type, state);
    *wd_extras_of(simulator) = snapshot->extras;
    simulator->last = snapshot->last;
    simulator->next = snapshot->next;
    model->shape->type->hooks->restore(model->parameters, simulator->state, snapshot->hidden);
}

static void discard(void *context, void *saved)
{
    const weft_devs *devs = context;
    struct snapshot *snapshot = saved;
    const struct wd_model *model = owner_of(devs, &snapshot->extras);
    model->shape->type->hooks->discard(model->parameters, snapshot->hidden);
    weft_reserve(devs->sim, snapshot, 0);
}

static void destroy(void *context, void *state)
{
    const struct wd_extras *extras = state;
    if (extras->model == WEFT_TOP)
        return;
    const struct wd_model *model = owner_of(context, extras);
    model->shape->type->hooks->destroy(model->parameters, wd_simulator_in(model->shape->type, state)->state);
}

static void fill_type(weft_type *type, const weft_atomic *atomic)
{
    memset(type, 0, sizeof *type); /* padding too, so that the kernel sees a run of one type as one group */
    type->name = atomic->name ? atomic->name : "atomic";
    type->state_size = header_size(atomic) + atomic->state_size;
    type->init = wd_simulator_init;
    type->on_bag = wd_simulator_bag;
    type->finish = atomic->finish ? finish : NULL;
    type->pack = atomic->pack ? pack : NULL;
    type->unpack = atomic->pack ? unpack : NULL;
    type->describe = describe;
    type->abandon = abandon;
    if (atomic->lookahead > 0) {
        weft_mode host;
        weft_enter(&host);
        type->lookahead = wd_kernel_lookahead(atomic);
        weft_leave(&host);
    }
    type->saving = atomic->saving;
    type->declares_writes = atomic->declares_writes;
    type->never_speculates = atomic->never_speculates;
    type->movable = atomic->movable;
    if (atomic->hooks && atomic->hooks->save) {
        type->save = save;
        type->restore = restore;
        type->discard = discard;
        type->snapshot_size = atomic->hooks->snapshot_size;
    }
    type->destroy = atomic->hooks && atomic->hooks->destroy ? destroy : NULL;
}

weft_status wd_add_simulator(weft_devs *devs, weft_model model)
{
    const weft_atomic *atomic = devs->models.items[model].shape->type;
    weft_type type;
    fill_type(&type, atomic);
    weft_id object;
    weft_status status = weft_add_objects(devs->sim, &type, 0, devs, &object);
    if (!status)
        status = wd_set_object(devs, model, object);
    if (status)
        return status;
    if (atomic->lookahead > 0) { /* it decides which values a checkpoint holds as sent */
        devs->looks_ahead = true;
        weft_identify(devs->sim, &atomic->lookahead, sizeof atomic->lookahead);
    }
    return weft_add_objects(devs->sim, &type, 1, devs, NULL);
}
