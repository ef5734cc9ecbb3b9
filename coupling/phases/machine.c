#include "phases/machine.h"

#include <math.h>
#include <string.h>

struct state {
    double left, number;
    size_t phase;
    double counters[];
};

static void enter(const weft_phases *graph, struct state *state, size_t phase)
{
    double lifetime = graph->phases[phase].lifetime;
    for (size_t i = 0; i < graph->counters && isfinite(lifetime); i++)
        lifetime += graph->phases[phase].weights[i] * state->counters[i];
    state->phase = phase;
    state->left = fmax(lifetime, 0);
}

static void init(weft_object *self, void *state)
{
    enter(&((const struct wc_machine *)weft_devs_parameters(self))->graph, state, 0);
}

static double time_advance(const void *state)
{
    return ((const struct state *)state)->left;
}

/* Every phase with a finite lifetime has one; this is the last for a state from a damaged checkpoint. */
static size_t internal_arc(const weft_phases *graph, const struct state *state)
{
    size_t arc = 0;
    while (arc + 1 < graph->internal_count && graph->internals[arc].from != state->phase)
        arc++;
    return arc;
}

static void output(weft_object *self, const void *memory)
{
    const struct wc_machine *machine = weft_devs_parameters(self);
    const struct state *state = memory;
    const struct wc_ending *ending = &machine->endings[internal_arc(&machine->graph, state)];
    if (ending->port != WC_SILENT)
        weft_devs_put(self, ending->port, ending->echoes ? &state->number : &ending->value, sizeof(double));
}

static void internal(weft_object *self, void *memory)
{
    const weft_phases *graph = &((const struct wc_machine *)weft_devs_parameters(self))->graph;
    struct state *state = memory;
    memset(state->counters, 0, graph->counters * sizeof *state->counters);
    enter(graph, state, graph->internals[internal_arc(graph, state)].to);
}

static void take(const struct wc_machine *machine, struct state *state, const weft_input *input)
{
    const weft_phases *graph = &machine->graph;
    size_t arc = 0;
    while (arc < graph->external_count &&
           (graph->externals[arc].from != state->phase || machine->triggers[arc] != input->port))
        arc++;
    if (arc == graph->external_count)
        return;
    state->number = input->size >= sizeof(double) ? *(const double *)input->data : NAN;
    for (size_t i = 0; i < graph->counters; i++)
        state->counters[i] += graph->externals[arc].counts[i];
    enter(graph, state, graph->externals[arc].to);
}

static void external(weft_object *self, void *memory, double elapsed, const weft_input *bag, size_t count)
{
    struct state *state = memory;
    state->left = fmax(state->left - elapsed, 0);
    for (size_t i = 0; i < count; i++)
        take(weft_devs_parameters(self), state, &bag[i]);
}

void wc_machine_type(const struct wc_machine *machine, weft_atomic *type)
{
    *type = (weft_atomic){.name = "Phases",
                          .state_size = sizeof(struct state) + machine->graph.counters * sizeof(double),
                          .init = init,
                          .time_advance = time_advance,
                          .output = output,
                          .internal = internal,
                          .external = external,
                          .movable = true};
}
