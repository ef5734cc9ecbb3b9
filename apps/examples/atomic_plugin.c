/* An atomic type for model files. `name@Batcher` adds up its inputs, and outputs the sum when it has `size`
 * of them or when the first has waited for `patience`.
 *   cc -shared -fPIC $(pkg-config --cflags weft-celldevs) atomic_plugin.c -o batcher.so
 *   weft run model.ma --plugin batcher.so */
#include <math.h>

#include <weft_celldevs.h>

struct parameters {
    double size, patience;
};

struct batch {
    double count, sum, time_left;
};

static void configure(weft_settings *settings, void *memory)
{
    struct parameters *parameters = memory;
    parameters->size = weft_setting_number(settings, "size", NAN);
    parameters->patience = weft_setting_time(settings, "patience", INFINITY);
    if (parameters->size < 1)
        weft_setting_refuse(settings, "size", "must be at least 1");
}

static double time_advance(const void *state)
{
    const struct batch *batch = state;
    return batch->count > 0 ? batch->time_left : INFINITY;
}

static void output(weft_object *self, const void *state)
{
    weft_devs_put(self, 0, &((const struct batch *)state)->sum, sizeof(double));
}

static void internal(weft_object *self, void *state)
{
    (void)self;
    *(struct batch *)state = (struct batch){0};
}

static void external(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t count)
{
    const struct parameters *parameters = weft_devs_parameters(self);
    struct batch *batch = state;
    batch->time_left = batch->count > 0 ? batch->time_left - elapsed : parameters->patience;
    batch->count += (double)count;
    for (size_t i = 0; i < count; i++)
        batch->sum += *(const double *)bag[i].data;
    if (batch->count >= parameters->size)
        batch->time_left = 0;
}

static const weft_port inputs[] = {{"in"}, {0}}, outputs[] = {{"out"}, {0}};
static const weft_atomic batcher = {.name = "Batcher",
                                    .state_size = sizeof(struct batch),
                                    .inputs = inputs,
                                    .outputs = outputs,
                                    .time_advance = time_advance,
                                    .output = output,
                                    .internal = internal,
                                    .external = external};

weft_status weft_plugin(weft_cells *cells)
{
    return weft_cells_register(cells, &batcher, sizeof(struct parameters), configure);
}
