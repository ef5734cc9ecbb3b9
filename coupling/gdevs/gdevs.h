#ifndef WC_GDEVS_H
#define WC_GDEVS_H

#include "host/component.h"

weft_status wc_make_block(weft_sim *sim, const weft_block *block, struct wc_component *made);

#endif
