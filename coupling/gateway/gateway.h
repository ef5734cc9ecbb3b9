#ifndef WC_GATEWAY_H
#define WC_GATEWAY_H

#include "host/component.h"

/* Checks the declaration and makes its atomic. The program starts only with the run. */
weft_status wc_make_program(weft_sim *sim, const weft_program *program, struct wc_component *made);

#endif
