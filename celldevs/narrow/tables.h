/* Steps for a function of one byte. */
#ifndef CD_TABLES_H
#define CD_TABLES_H

#include "narrow/forms.h"

static inline uint32_t cd_step_code(struct cd_lowering *lowering, int code)
{
    return cd_step_pattern(lowering, (uint8_t)code * 0x0101010101010101U);
}

/* `source` is the step of the table's source, which is a number. */
uint32_t cd_step_table(struct cd_lowering *lowering, const struct cd_table *table, uint32_t source);

#endif
