#include "space/routines.h"

#include <math.h>

#include "narrow/narrow.h"
#include "space/backlog.h"
#include "space/outcome.h"

static double common_delay(const struct cd_space *space, uint32_t set)
{
    const struct cd_program *program = &space->program;
    double delay = NAN;
    for (; set != CD_NO_RULES; set = program->sets.items[set].otherwise) {
        const struct cd_rule *rule = program->rules.items + program->sets.items[set].first;
        for (const struct cd_rule *end = rule + program->sets.items[set].count; rule < end; rule++) {
            if (rule->delay->op != CD_CONSTANT ||
                !(rule->delay->constant >= 0 && rule->delay->constant < CD_LONGEST_PLAIN_DELAY))
                return NAN;
            if (!cd_rule_can_change(space, rule))
                continue;
            if (!isnan(delay) && delay != rule->delay->constant)
                return NAN;
            delay = rule->delay->constant;
        }
    }
    return delay;
}

const char *cd_native_refusal(const struct cd_work *work)
{
    const weft_cells *model = work->space->model;
    return work->space->rule              ? "the rule is a function in C"
           : !model->options.native       ? "the vectors option asks for it"
           : !cd_machine_for(work->lanes) ? "there is no code generator for this processor"
           : model->trace                 ? "each evaluation is traced"
           : model->options.overlaps      ? "overlaps are reported"
           : model->options.quantum > 0   ? "a quantum is set"
                                          : NULL;
}

bool cd_may_run_natively(const struct cd_work *work)
{
    return !cd_native_refusal(work) && !cd_is_last_cycle(work) &&
           work->now + CD_LONGEST_PLAIN_DELAY < CD_END_OF_TIME;
}

static struct cd_natives *new_natives(struct cd_work *work)
{
    struct cd_context *context = &work->space->model->context;
    const struct cd_layout *layout = work->layout;
    size_t octets = cd_list_capacity(layout);
    struct cd_natives *natives =
        cd_new(context, 1, sizeof *natives + work->space->program.sets.count * sizeof(struct cd_native));
    natives->unmatched = cd_new(context, 2, octets);
    natives->failed = natives->unmatched + octets;
    natives->unlinked = cd_new(context, layout->words, sizeof(uint64_t));
    natives->delays = cd_new_aligned(context, (1 + layout->visible_planes) * CD_CHUNK_LANES * sizeof(double));
    natives->values = natives->delays + CD_CHUNK_LANES;
    natives->cells = cd_new(context, layout->visible_planes, CD_CHUNK);
    natives->drawing = work->space->program.graph.draws ? cd_drawing_of(work) : CD_BY_CALL;
    if (natives->drawing != CD_BY_CALL)
        natives->drawn = cd_new_aligned(context, sizeof(double) * (CD_MOST_EARLY_DRAWS + 1) * CD_CHUNK_LANES);
    return natives;
}

void cd_give_positions(struct cd_work *work, const struct cd_routine *routine)
{
    CD_EACH_BIT (axis, routine->listing.axes) {
        double **positions = &work->natives->positions[axis];
        *positions = *positions ? *positions : cd_positions_along(work->space, axis);
        routine->frame->columns[CD_POSITION_COLUMN + axis] = *positions;
    }
}

/* It meets the draws in the same order as the routine did. Without it, they are made by calls. */
static void compile_scout(struct cd_work *work, uint32_t set, struct cd_storage storage,
                          struct cd_routine *scout)
{
    storage.scouts = true;
    storage.looks_ahead = false;
    if (cd_routine_make(scout, cd_machine_for(work->lanes), &work->space->program, set, &storage))
        return;
    cd_give_positions(work, scout);
    for (size_t i = 0; i < CD_MOST_EARLY_DRAWS; i++)
        scout->frame->columns[CD_DRAWN_COLUMN + i] = work->natives->scouted[i];
}

static void compile(struct cd_work *work, uint32_t set, struct cd_native *native)
{
    struct cd_space *space = work->space;
    const struct cd_layout *layout = work->layout;
    struct cd_routine *routine = &native->routine;
    native->delay = common_delay(space, set);
    struct cd_storage storage = {layout->offsets,         layout->slots,
                                 cd_compared_plane(work), layout->variable_plane,
                                 layout->entry_planes,    cd_machine_for(work->lanes)->lanes,
                                 isnan(native->delay),    work->natives->drawing != CD_BY_CALL,
                                 cd_suits_backlog(space), .whole_cells = work->whole_cells};
    native->refusal = cd_routine_make(routine, cd_machine_for(work->lanes), &space->program, set, &storage);
    if (native->refusal)
        return;
    for (size_t i = 0; i < routine->listing.calls.count; i++)
        cd_bind_call(work, &routine->calls[i]);
    cd_give_positions(work, routine);
    if (routine->listing.early_count && work->natives->drawing == CD_BY_CELL)
        compile_scout(work, set, storage, &native->scout);
    routine->frame->columns[CD_DELAY_COLUMN] = work->natives->delays;
    native->storage = storage;
    native->may_be_hasty = !storage.whole_cells && storage.group_planes == 1 &&
                           !routine->listing.calls.count && space->program.graph.tolerance < 1;
}

struct cd_native *cd_native_for(struct cd_work *work, uint32_t set)
{
    if (!work->natives)
        work->natives = new_natives(work);
    struct cd_native *native = &work->natives->sets[set];
    if (!native->routine.run && !native->refusal)
        compile(work, set, native);
    return native;
}

void cd_natives_free(struct cd_work *work)
{
    for (size_t set = 0; work->natives && set < work->space->program.sets.count; set++) {
        cd_routine_free(&work->natives->sets[set].routine);
        cd_routine_free(&work->natives->sets[set].scout);
        for (size_t i = 0; i < work->natives->sets[set].hasty_count; i++)
            cd_routine_free(&work->natives->sets[set].hasty[i]);
    }
    work->natives = NULL;
}

void cd_expect_whole_cells(struct cd_work *work)
{
    work->whole_cells = !work->space->rule && cd_keeps_cells_whole(&work->space->program);
}

void cd_allow_fractions(struct cd_work *work)
{
    if (work->whole_cells)
        cd_natives_free(work);
    work->whole_cells = false;
}

void cd_check_whole(struct cd_work *work, const double *numbers, size_t count, size_t stride)
{
    for (size_t i = 0; i < count && work->whole_cells; i++)
        if (!cd_counts_as_whole(numbers[i * stride]))
            cd_allow_fractions(work);
}

const char *cd_describe_path(struct cd_space *space)
{
    struct cd_context *context = &space->model->context;
    struct cd_work *work = space->work;
    struct cd_bytes text = {0};
    if (cd_native_refusal(work)) {
        cd_print(context, &text, "interpreted, because %s", cd_native_refusal(work));
        return text.items;
    }
    size_t sets = space->program.sets.count, compiled = 0;
    bool *used = cd_new(context, sets, sizeof *used), calls = false, links = false;
    for (size_t i = 0; i < space->zones.count; i++)
        if (space->zones.items[i].rules != CD_NO_RULES)
            used[space->zones.items[i].rules] = true;
    struct cd_bytes refused = {0};
    for (uint32_t set = 0; set < sets; set++) {
        struct cd_native *native = used[set] ? cd_native_for(work, set) : NULL;
        if (native && native->refusal) {
            cd_print(context, &refused, "; [%s] is interpreted, because %s",
                     space->program.sets.items[set].name, native->refusal);
        } else if (native) {
            compiled++;
            calls |= native->routine.listing.calls.count > 0;
            links |= native->routine.listing.uses_links;
        }
    }
    cd_natives_free(work);
    if (!compiled)
        return refused.count ? refused.items + strlen("; ") : "interpreted, because only inputs have rules";
    cd_print(context, &text, "native code%s%s%s", calls ? ", with calls for draws or functions" : "",
             links ? "; the interpreter takes the cells with links, for send or portvalue" : "",
             refused.count ? refused.items : "");
    if (cd_narrow_suits(work))
        cd_print(context, &text, "; on bytes while the values are small and whole");
    cd_narrow_release(work);
    return text.items;
}
