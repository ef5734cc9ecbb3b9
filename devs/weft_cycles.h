/* The top model's ports, cycle by cycle: for a host that makes this model one part of a larger one.
 *
 * Cycle k of a time has its outputs in step 2k, and its transitions in step 2k + 1. So the host runs up to an
 * odd step with weft_request_before(), trades the outputs for the other parts', and runs on. The bags are
 * then those of the whole model.
 */
#ifndef WEFT_CYCLES_H
#define WEFT_CYCLES_H

#include "weft_devs.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weft_crossing {
    double time;
    uint32_t cycle;
    /* Its place in a bag: an output has its sender's weft_model. Give an input 0 to put it before the model's
     * own values, or UINT32_MAX to put it after them. Inputs with one place keep their order. */
    uint32_t place;
    const char *port;
    const void *data;
    size_t size;
} weft_crossing;

/* Takes each output of the top model, on process 0, as soon as its output step is committed. Those of one
 * cycle come in no fixed order, except each sender's. Set it on every process, before the start. */
typedef void weft_crossing_fn(void *context, const weft_crossing *output);
WEFT_API void weft_devs_watch_outputs(weft_devs *devs, weft_crossing_fn *watcher, void *context);

/* Adds a value to the bags of a cycle whose transitions have not run, under the rules of weft_inject(). */
WEFT_API weft_status weft_devs_inject_in_cycle(weft_devs *devs, const weft_crossing *input);

/* The names of a model's input ports, from index 0 until it returns NULL. */
WEFT_API const char *weft_devs_input_at(const weft_devs *devs, weft_model model, size_t index);

/* After the build: an input of the top model that is coupled straight to one of its outputs, or NULL. */
WEFT_API const char *weft_devs_passed_through(const weft_devs *devs);

/* After the build: the least lookahead or reaction of anything that is coupled to an output of the top model,
 * or INFINITY. An input causes no output sooner than this. */
WEFT_API double weft_devs_lookahead(const weft_devs *devs);

#ifdef __cplusplus
}
#endif
#endif
