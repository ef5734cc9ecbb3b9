/* A growing array of doubles. */
#ifndef WC_NUMBERS_H
#define WC_NUMBERS_H

#include <stdbool.h>
#include <stddef.h>

struct wc_numbers {
    double *items;
    size_t count, capacity;
};

/* Both return false if out of memory. `items` need not be aligned. */
bool wc_append(struct wc_numbers *numbers, const void *items, size_t count);
bool wc_push(struct wc_numbers *numbers, double item);

#endif
