/* CD++'s partition file: `rank : space(a)..(b) atomic ...` a line. */
#include <string.h>

#include "file/loader.h"
#include "space/layout.h"
#include "text/source.h"

bool cd_is_partition_scheme(const char *partition)
{
    static const char *schemes[] = {"auto", "rows", "stripes", "blocks", "round-robin"};
    size_t count = sizeof schemes / sizeof *schemes;
    return cd_find_name(&(struct cd_names){schemes, count, count}, partition) < count;
}

static struct cd_component *read_component(weft_cells *model, struct cd_scan *line)
{
    const char *at = line->at, *name = cd_name(line, "the name of a space or an atomic");
    struct cd_component *component = cd_find_component(model, name);
    if (component)
        return component;
    struct cd_speller speller = cd_speller(name);
    for (size_t i = 0; i < model->components.count; i++)
        cd_consider(&speller, model->components.items[i]->name);
    cd_error(line->context, at, "there is no component named '%s'%s", name, speller.hint);
}

/* Coupled models were given ranks in CD++ too. Flattened, they need none. */
static void read_shares(weft_cells *model, struct cd_scan *line, int rank)
{
    while (cd_peek(line)) {
        const char *at = line->at;
        struct cd_component *component = read_component(model, line);
        struct cd_space *space = component->space;
        if (space) {
            struct cd_share share = {
                cd_peek(line) == '(' ? cd_read_box(space, line) : space->zones.items[0].box, rank, at};
            CD_PUSH(line->context, space->shares, share);
        } else if (component->type && component->rank >= 0) {
            cd_error(line->context, at, "%s is assigned twice, to ranks %d and %d", component->name,
                     component->rank, rank);
        }
        component->rank = rank;
    }
}

/* On one rank the file is checked but has no effect, so a script that names it also runs alone. */
void cd_load_partition(void *argument)
{
    weft_cells *model = argument;
    struct cd_context *context = &model->context;
    const struct cd_text *file = cd_read_named(context, model->path, model->options.partition);
    struct cd_scan text = cd_scan_text(context, file), line;
    int ranks = weft_ranks(context->sim), rank = -1;
    while (cd_next_line(&text, &line)) {
        struct cd_scan ahead = line;
        double number;
        if (cd_try_number(&ahead, &number) && cd_accept(&ahead, ":")) {
            if (!(number >= 0 && number <= INT32_MAX) || number != (int)number ||
                (ranks > 1 && number >= ranks))
                cd_error(context, line.at, "there is no rank %g: this run has ranks 0 to %d", number,
                         ranks - 1);
            rank = (int)number;
            line = ahead;
        } else if (rank < 0 && cd_peek(&line)) {
            cd_unexpected(&line, "a rank and a colon, as in 0 : space(0,0)..(9,9)");
        }
        read_shares(model, &line, rank);
    }
    for (size_t i = 0; i < model->components.count; i++) {
        const struct cd_component *component = model->components.items[i];
        if (component->space)
            cd_check_shares(component->space, file->data);
        else if (component->type && component->rank < 0)
            cd_error(context, file->data, "the atomic %s is left out: it is not assigned to any rank",
                     component->name);
        else if (component->type && ranks > 1)
            cd_check(
                context, NULL,
                weft_place(context->sim, weft_devs_object(model->devs, component->model), component->rank));
    }
}
