#include "stepper/numbers.h"

#include <stdlib.h>
#include <string.h>

bool wc_append(struct wc_numbers *numbers, const void *items, size_t count)
{
    if (!count)
        return true;
    if (numbers->count + count > numbers->capacity) {
        size_t capacity = 2 * numbers->count + count;
        double *grown = reallocarray(numbers->items, capacity, sizeof *grown);
        if (!grown)
            return false;
        numbers->items = grown;
        numbers->capacity = capacity;
    }
    memcpy(numbers->items + numbers->count, items, count * sizeof(double));
    numbers->count += count;
    return true;
}

bool wc_push(struct wc_numbers *numbers, double item)
{
    return wc_append(numbers, &item, 1);
}
