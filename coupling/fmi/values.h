/* Converting between a variable's values and the doubles of a port or the text of a start value. An array is
 * a tuple, and so are the bytes of a string or a binary, of which the empty one is the number 0. */
#ifndef WC_VALUES_H
#define WC_VALUES_H

#include "fmi/description.h"
#include "stepper/numbers.h"

/* A value as the unit takes it: the elements, or the bytes and a NUL. */
struct wc_value {
    void *data;
    size_t size; /* of a string or a binary */
};

static inline bool wc_is_bytes(const struct wc_variable *variable)
{
    return variable->type == WC_STRING || variable->type == WC_BINARY;
}

/* The bytes that `data` needs for a value given as so many doubles or characters. */
size_t wc_value_room(const struct wc_variable *variable, size_t given);

bool wc_value_from_port(const struct wc_variable *variable, int version, const double *items, size_t doubles,
                        struct wc_value *value, struct wc_report *report);
bool wc_value_from_text(const struct wc_variable *variable, int version, const char *text,
                        struct wc_value *value, struct wc_report *report);

/* Appends it as it travels on a port; false if out of memory. */
bool wc_value_to_port(const struct wc_variable *variable, int version, const struct wc_value *value,
                      struct wc_numbers *port);

#endif
