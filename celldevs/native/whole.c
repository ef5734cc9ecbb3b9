/* Which values are sure to be whole numbers, between which a tolerance under a half changes nothing. Here
 * infinities and NaN count as whole. */
#include <math.h>

#include "native/listing.h"

enum { MOST_VISITS = 2000 };

// NOLINTNEXTLINE(misc-no-recursion): bounded by `visits`
static bool is_whole(const struct cd_node *node, bool whole_cells, int *visits)
{
    size_t first = 0;
    switch (node->op) {
    case CD_CONSTANT:
        return cd_counts_as_whole(node->constant);
    case CD_NEIGHBOR:
        return whole_cells;
    case CD_COUNT:
    case CD_FLOOR:
    case CD_POSITION:
        return true;
    case CD_SELECT:
        first = 1;
        break;
    case CD_ADD:
    case CD_SUBTRACT:
    case CD_MULTIPLY:
    case CD_MIN:
    case CD_MAX:
    case CD_ABS:
        break;
    default:
        return false;
    }
    for (size_t i = first; i < 4 && node->operands[i]; i++)
        if (++*visits > MOST_VISITS || !is_whole(node->operands[i], whole_cells, visits))
            return false;
    return true;
}

bool cd_is_whole(const struct cd_program *program, const struct cd_node *node, bool whole_cells)
{
    return program->graph.tolerance < 0.5 && is_whole(node, whole_cells, &(int){0});
}

bool cd_keeps_cells_whole(const struct cd_program *program)
{
    for (size_t i = 0; i < program->rules.count; i++) {
        const struct cd_stores *results = &program->rules.items[i].results;
        for (size_t j = 0; j < results->count; j++)
            if (!cd_is_whole(program, results->items[j].value[0], true))
                return false;
    }
    return program->width == 1 && !program->inputs.count && program->graph.tolerance < 0.5;
}
