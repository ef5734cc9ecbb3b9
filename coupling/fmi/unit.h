/* A running unit, as a driver of the stepper. */
#ifndef WC_UNIT_H
#define WC_UNIT_H

#include "fmi/values.h"
#include "stepper/stepper.h"

struct wc_start {
    const struct wc_variable *variable;
    struct wc_value value;
};

/* The driver's plan: all that was read and checked when the model was made. */
struct wc_unit_plan {
    const char *file; /* absolute */
    uint64_t fingerprint;
    struct wc_description description;
    const struct wc_variable **inputs, **outputs;
    size_t input_count, output_count;
    struct wc_start *starts;
    size_t start_count;
};

extern const struct wc_driver wc_unit_driver;

/* Starts a trial instance of a unit that serialises, and returns the size of its state, or 0 if that fails.
 */
size_t wc_measure_state(const struct wc_unit_plan *plan);

#endif
