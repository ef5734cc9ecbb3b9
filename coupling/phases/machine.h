/* name@Phases: an atomic that does just what its phases say. */
#ifndef WC_MACHINE_H
#define WC_MACHINE_H

#include "phases/weft_phases.h"

#define WC_SILENT SIZE_MAX

/* What goes with an internal arc. */
struct wc_ending {
    size_t port; /* or WC_SILENT */
    bool echoes; /* it outputs the number of the last input that moved it, in place of `value` */
    double value;
};

/* The atomic's parameters. A phase has at most one internal arc, and one external arc for each port. */
struct wc_machine {
    weft_phases graph;
    const size_t *triggers; /* each external arc's input port */
    const struct wc_ending *endings;
};

/* Fills in all but the ports and the lookahead. */
void wc_machine_type(const struct wc_machine *machine, weft_atomic *type);

#endif
