/* What the parts of this library have in common: each makes an atomic type for one component. */
#ifndef WC_COMPONENT_H
#define WC_COMPONENT_H

#include "host/report.h"
#include "weft_coupling.h"

/* The type and all that the parameters point to belong to the simulation. */
struct wc_component {
    weft_atomic *type;
    const void *parameters;
    size_t size;
};

/* Adds the component, unless `status`, of the call that made it, is an error. */
weft_model wc_add(weft_devs *devs, weft_model parent, const char *name, weft_status status,
                  const struct wc_component *component);

/* A zeroed array that belongs to the simulation, with one more element to end it. */
void *wc_reserve(weft_sim *sim, size_t count, size_t size, struct wc_report *report);

/* Text that belongs to the simulation; NULL if out of memory. */
char *wc_text(weft_sim *sim, const char *format, ...) WEFT_PRINTF(2, 3);

/* As strtod, and as the shortest text that reads back exactly, whatever the host's locale. */
double wc_read_number(const char *text, const char **end);
enum { WC_NUMBER_SIZE = 32 };
const char *wc_write_number(double number, char text[WC_NUMBER_SIZE]);

#endif
