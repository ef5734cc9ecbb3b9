/* What a host may ask of the spaces besides their values. */
#include <math.h>

#include "space/tile.h"
#include "text/diagnostics.h"

struct question {
    struct cd_space *space;
    const char *answer;
};

static void describe_path(void *argument)
{
    struct question *question = argument;
    question->answer = cd_describe_path(question->space);
}

const char *weft_cells_path(weft_cells *cells, size_t space)
{
    if (!cells->built || space >= cells->spaces.count)
        return NULL;
    struct question question = {cells->spaces.items[space]};
    return cd_run(&cells->context, describe_path, &question) ? NULL : question.answer;
}

struct search {
    const weft_cells *model;
    size_t space; /* objects are visited in no promised order, but mostly a space's together */
    double latest;
};

static bool is_tile_of(const struct cd_space *space, weft_id object)
{
    return object - space->layout->first_object < space->layout->tile_count;
}

static void visit(void *context, weft_id object, const void *state)
{
    struct search *search = context;
    size_t count = search->model->spaces.count;
    for (size_t tried = 0; tried < count; tried++, search->space = (search->space + 1) % count) {
        if (is_tile_of(search->model->spaces.items[search->space], object)) {
            search->latest = fmax(search->latest, ((const struct cd_tile_state *)state)->latest);
            return;
        }
    }
}

double weft_cells_last_output(weft_cells *cells)
{
    struct search search = {cells};
    return !cells->built || weft_inspect(cells->context.sim, visit, &search) ? NAN : search.latest;
}
