/* A space's values at time 0. */
#ifndef CD_INITIAL_H
#define CD_INITIAL_H

#include "space/space.h"

/* Whether few cells differ from the one before. The same on every process. */
bool cd_starts_nearly_uniform(const struct cd_space *space);

#endif
