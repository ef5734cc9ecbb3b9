/* The atomic that runs an outside simulator in steps: it sets inputs, advances it, and sends the outputs that
 * have changed. FMI units and programs are two drivers of it. */
#ifndef WC_STEPPER_H
#define WC_STEPPER_H

#include "host/component.h"
#include "host/report.h"
#include "stepper/numbers.h"

/* A call that returns false or NULL has left its reason in the report that open was given. Values are as they
 * travel on a port, and times are in seconds. */
struct wc_driver {
    void *(*open)(const void *plan, struct wc_report *report);
    void (*close)(void *simulator);
    bool (*set)(void *simulator, size_t input, const double *value, size_t doubles);
    /* `length` is `to` - `from`, without the rounding of that difference. */
    bool (*step)(void *simulator, double from, double to, double length, bool *ended);
    /* Appends nothing if the output has no value yet. */
    bool (*get)(void *simulator, size_t output, struct wc_numbers *value);

    /* Only for a simulator that saves. */
    void *(*save)(void *simulator);
    bool (*restore)(void *simulator, void *saved);
    void (*discard)(void *simulator, void *saved);
    /* Only for one that serialises. */
    bool (*pack)(void *simulator, weft_writer *writer);
    bool (*unpack)(void *simulator, const void *data, size_t size);
};

struct wc_stepper {
    weft_sim *sim;
    const struct wc_driver *driver;
    const void *plan;
    const char *label; /* names the simulator in messages */
    size_t outputs;
    double step; /* milliseconds, or 0 to step only when inputs come, and then send every output */
    bool varies; /* it can step to the time of an input; otherwise that waits for the next step */
    bool saves, serialises;
    size_t saved_size; /* roughly, or 0 if not known */
};

/* All that the arguments point to must belong to the simulation. */
weft_status wc_make_stepper(const struct wc_stepper *stepper, const char *type_name, const weft_port *inputs,
                            const weft_port *outputs, struct wc_component *made);

#endif
