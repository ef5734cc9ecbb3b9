#include "initial/initial.h"

enum { CELLS_A_DIFFERENCE = 100 };

bool cd_starts_nearly_uniform(const struct cd_space *space)
{
    const uint32_t *rows = space->values.rows;
    size_t differences = 0, most = space->cells / CELLS_A_DIFFERENCE;
    for (size_t cell = 1; rows && cell < space->cells && differences <= most; cell++)
        differences += rows[cell] != rows[cell - 1];
    return differences <= most;
}
