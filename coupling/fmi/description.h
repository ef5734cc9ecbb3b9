/* What co-simulation needs of a unit's modelDescription.xml. */
#ifndef WC_DESCRIPTION_H
#define WC_DESCRIPTION_H

#include "host/report.h"

/* FMI 3.0's types. Those of 2.0 are among them, but that its Boolean is as wide as an int. */
enum wc_type {
    WC_FLOAT32,
    WC_FLOAT64,
    WC_INT8,
    WC_UINT8,
    WC_INT16,
    WC_UINT16,
    WC_INT32,
    WC_UINT32,
    WC_INT64,
    WC_UINT64,
    WC_BOOLEAN,
    WC_STRING,
    WC_BINARY,
    WC_TYPES
};

/* The name in XML and in the get and set functions, or NULL if that version has no such type. */
const char *wc_type_name(enum wc_type type, int version);

enum wc_causality { WC_OTHER, WC_INPUT, WC_OUTPUT, WC_STRUCTURAL };

struct wc_dimension {
    bool fixed;
    double size;
    uint32_t reference; /* unless fixed: the variable whose start value is the size */
};

struct wc_variable {
    const char *name;
    uint32_t reference;
    enum wc_type type; /* WC_TYPES for a clock */
    enum wc_causality causality;
    bool settable; /* it takes a start value */
    bool alias, clocked;
    double start, least, most; /* NaN if not given */
    struct wc_dimension *dimensions;
    size_t rank, elements; /* 0 and 1 for a scalar; `elements` is left to the caller */
};

struct wc_description {
    int version; /* 2 or 3 */
    const char *token, *identifier;
    bool saves, serialises, varies;
    double step; /* the default experiment's, in seconds, or NaN */
    struct wc_variable *variables;
    size_t count;
};

/* Its memory belongs to the simulation. */
bool wc_read_description(weft_sim *sim, const char *folder, struct wc_description *description,
                         struct wc_report *report);

#endif
