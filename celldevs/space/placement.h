/* What tiling and placement both go by. */
#ifndef CD_PLACEMENT_H
#define CD_PLACEMENT_H

#include "space/space.h"

/* Whether work is expected to spread as a thin front, as a fire's does, that more than two ranks must share.
 */
bool cd_has_shared_front(const struct cd_space *space);

#endif
