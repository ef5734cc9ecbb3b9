/* The DEVS type of an atomic whose state is a Python object. The kernel cannot restore that, so it never
 * speculates. All that the kernel holds of it is the time advance that its last transition returned. */
#include <math.h>

#include "bridge.h"

static double call_python(const void *parameters, bridge_call call, void *subject, double elapsed,
                          const void *data, size_t count)
{
    bridge_atomic_fn *const *function = parameters;
    return bridge_has_interpreter() ? (*function)(call, subject, elapsed, data, count) : INFINITY;
}

static void init(weft_object *self, void *advance)
{
    *(double *)advance = call_python(weft_devs_parameters(self), BRIDGE_INIT, self, 0, NULL, 0);
}

static double time_advance(const void *advance)
{
    return *(const double *)advance;
}

static void output(weft_object *self, const void *advance)
{
    (void)advance;
    call_python(weft_devs_parameters(self), BRIDGE_OUTPUT, self, 0, NULL, 0);
}

static void internal(weft_object *self, void *advance)
{
    *(double *)advance = call_python(weft_devs_parameters(self), BRIDGE_INTERNAL, self, 0, NULL, 0);
}

static void external(weft_object *self, void *advance, double elapsed, const weft_input *bag, size_t count)
{
    *(double *)advance = call_python(weft_devs_parameters(self), BRIDGE_EXTERNAL, self, elapsed, bag, count);
}

static void confluent(weft_object *self, void *advance, const weft_input *bag, size_t count)
{
    *(double *)advance = call_python(weft_devs_parameters(self), BRIDGE_CONFLUENT, self, 0, bag, count);
}

static void pack(const void *parameters, const void *advance, weft_writer *writer)
{
    (void)advance;
    call_python(parameters, BRIDGE_PACK, writer, 0, NULL, 0);
}

/* The time advance is not kept: the DEVS layer asks for it only after a transition. */
static bool unpack(weft_object *self, void *advance, const void *data, size_t size)
{
    (void)advance;
    return call_python(weft_devs_parameters(self), BRIDGE_UNPACK, self, 0, data, size) == 1;
}

const weft_atomic *weft_bridge_atomic(weft_sim *sim, const char *name, const weft_port *inputs,
                                      const weft_port *outputs)
{
    weft_atomic *type = weft_reserve(sim, NULL, sizeof *type);
    if (type)
        *type = (weft_atomic){.name = name,
                              .state_size = sizeof(double),
                              .inputs = inputs,
                              .outputs = outputs,
                              .init = init,
                              .time_advance = time_advance,
                              .output = output,
                              .internal = internal,
                              .external = external,
                              .confluent = confluent,
                              .pack = pack,
                              .unpack = unpack,
                              .never_speculates = true};
    return type;
}

static void ignore(weft_object *self, void *state, const weft_event *event)
{
    (void)self, (void)state, (void)event;
}

weft_id weft_bridge_next_object(weft_sim *sim)
{
    weft_id next;
    return weft_add_objects(sim, &(weft_type){.name = "none", .on_event = ignore}, 0, NULL, &next) ? WEFT_HOST
                                                                                                   : next;
}
