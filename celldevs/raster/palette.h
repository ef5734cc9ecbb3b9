/* CD++'s palette files. */
#ifndef CD_PALETTE_H
#define CD_PALETTE_H

#include "text/scan.h"

/* Returns at least one band. */
const weft_band *cd_parse_palette(struct cd_context *context, const struct cd_text *text, size_t *count);

#endif
