#ifndef WC_FMI_H
#define WC_FMI_H

#include "host/component.h"

/* Checks the unit, by unpacking and loading it, and makes its atomic. With `plain_names`, ports are named as
 * a model file can spell them. */
weft_status wc_make_fmu(weft_sim *sim, const weft_fmu *fmu, bool plain_names, struct wc_component *made);

#endif
