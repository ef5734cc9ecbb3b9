/* Narrow code is made for the ranges that the planes have had, and made again when they grow. */
#include "narrow/shared.h"

enum { FIRST_CREDIT = 4000000, CREDIT_A_STEP = 150, LINE = 64 };

/* In few steps, as each costs a compilation. Nine numbers up to 14 have a sum that fits. */
bool cd_range_include(struct cd_range *range, int code)
{
    static const int8_t bounds[] = {1, 3, 7, 14, 31, 63, INT8_MAX};
    if (cd_range_has(range, code))
        return false;
    range->undefined |= code == CD_UNDEFINED_CODE;
    for (size_t i = 0; !cd_range_has(range, code); i++) {
        if (code < 0)
            range->low = -bounds[i];
        else
            range->high = bounds[i] > CD_MOST_CODE && code != CD_UNFIT ? CD_MOST_CODE : bounds[i];
    }
    return true;
}

static void drop(struct cd_context *context, struct cd_narrow_routine *made)
{
    struct cd_listing *listing = &made->routine.listing;
    void *blocks[] = {made->columns, made->plan.questions.items, made->plan.assigned.items,
                      listing->constants.items};
    cd_routine_free(&made->routine);
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        cd_resize(context, blocks[i], 0, 0);
    *made = (struct cd_narrow_routine){0};
}

/* A column of masks uses only the start of its room. The odd line keeps columns from sharing cache sets. */
static void give_columns(struct cd_work *work, struct cd_narrow_routine *made)
{
    const struct cd_narrow *narrow = work->narrow;
    struct cd_frame *frame = made->routine.frame;
    size_t count = made->routine.listing.columns, size = (narrow->most_lanes / LINE | 1) * LINE;
    made->columns = cd_resize(&work->space->model->context, NULL, count * size + LINE, 1);
    for (size_t i = 0; i < count; i++)
        frame->columns[i] = made->columns + -(uintptr_t)made->columns % LINE + i * size;
    frame->columns[CD_AWAKE_LANES] = narrow->list.awake;
    frame->slots = narrow->list.slots;
}

static void compile(struct cd_work *work, uint32_t set, struct cd_narrow_routine *made)
{
    struct cd_space *space = work->space;
    struct cd_context *context = &space->model->context;
    const struct cd_layout *layout = work->layout;
    struct cd_storage storage = {layout->offsets,        layout->slots,       cd_compared_plane(work),
                                 layout->variable_plane, .wants_delay = true, .narrow = true};
    struct cd_premises premises = {&storage, work->narrow->ranges, work->lanes, &work->batch,
                                   work->narrow->position_planes};
    drop(context, made);
    const char *refusal =
        cd_lower_narrow(&space->program, set, &premises, &made->routine.listing, &made->plan);
    work->narrow->credit -= CREDIT_A_STEP * (double)made->routine.listing.steps.count;
    made->refusal = cd_routine_assemble(&made->routine, cd_narrow_machine_for(work->lanes), context, refusal);
    if (!made->refusal)
        give_columns(work, made);
    made->version = work->narrow->version;
}

struct cd_narrow_routine *cd_narrow_routine_for(struct cd_work *work, uint32_t set)
{
    struct cd_narrow_routine *made = &work->narrow->sets[set];
    if (made->version != work->narrow->version)
        compile(work, set, made);
    return made->refusal ? NULL : made;
}

static void give_scratch(struct cd_work *work)
{
    struct cd_context *context = &work->space->model->context;
    struct cd_narrow *narrow = work->narrow;
    size_t lanes = narrow->most_lanes = (work->layout->words + 2) * CD_LANES;
    narrow->list = (struct cd_octet_list){cd_new(context, lanes / CD_OCTET, sizeof(uint32_t)),
                                          cd_new(context, lanes / CD_OCTET, 1), .loose = true};
    narrow->chosen = cd_new(context, lanes / CD_OCTET, 1);
    narrow->packed = cd_new(context, lanes, sizeof(uint32_t));
    narrow->indices = cd_new(context, lanes, sizeof(uint32_t));
    narrow->packed_codes = cd_new(context, CD_MOST_INPUTS, lanes);
}

static void add_position_planes(struct cd_work *work)
{
    const struct cd_space *space = work->space;
    struct cd_narrow *narrow = work->narrow;
    narrow->planes = work->layout->planes;
    for (size_t i = 0; i < space->program.graph.nodes.count; i++) {
        const struct cd_node *node = space->program.graph.nodes.items[i];
        if (node->op != CD_POSITION || node->operands[0]->op != CD_CONSTANT)
            continue;
        size_t axis = (size_t)node->operands[0]->constant;
        if (space->extent.at[axis] > CD_MOST_CODE + 1 || narrow->position_planes[axis])
            continue;
        narrow->ranges[narrow->planes] = (struct cd_range){0, space->extent.at[axis] - 1};
        narrow->position_planes[axis] = narrow->planes++;
    }
}

static void begin(struct cd_work *work)
{
    const struct cd_space *space = work->space;
    struct cd_context *context = &space->model->context;
    struct cd_narrow *narrow = work->narrow =
        cd_new(context, 1, sizeof *narrow + space->program.sets.count * sizeof *narrow->sets);
    narrow->version = 1;
    narrow->ranges = cd_new(context, work->layout->planes + space->dimensions, sizeof *narrow->ranges);
    for (size_t plane = 0; plane < work->layout->planes; plane++)
        narrow->ranges[plane] =
            (struct cd_range){0, 1, !space->wrapped && plane < work->layout->visible_planes};
    add_position_planes(work);
    give_scratch(work);
    bool suits = true;
    for (size_t i = 0; i < space->zones.count && suits; i++)
        suits = space->zones.items[i].rules == CD_NO_RULES ||
                cd_narrow_routine_for(work, space->zones.items[i].rules);
    narrow->credit = FIRST_CREDIT;
    narrow->suits = suits;
    if (!suits)
        cd_narrow_release(work);
}

bool cd_narrow_suits(struct cd_work *work)
{
    const struct cd_space *space = work->space;
    if (cd_native_refusal(work) || space->model->options.doubles || !cd_narrow_machine_for(work->lanes) ||
        work->layout->entry_planes > 1 || !(space->program.graph.tolerance < 0.5))
        return false;
    if (!work->narrow)
        begin(work);
    return work->narrow->suits && !work->narrow->given_up;
}

void cd_narrow_release(struct cd_work *work)
{
    for (size_t set = 0; work->narrow && set < work->space->program.sets.count; set++) {
        cd_routine_free(&work->narrow->sets[set].routine);
        work->narrow->sets[set].version = 0;
    }
}

void cd_narrow_begin_call(struct cd_work *work)
{
    struct cd_narrow *narrow = work->narrow;
    if (narrow->last_call.tile != work->tile || narrow->last_call.time != work->now ||
        narrow->last_call.step != work->events->step) {
        narrow->version += narrow->outgrown;
        narrow->outgrown = false;
        narrow->given_up |= narrow->credit < 0;
        narrow->last_call.tile = work->tile;
        narrow->last_call.time = work->now;
        narrow->last_call.step = work->events->step;
    }
    /* Whether it widens rests on what does not roll back, and the forms send different events. So this call
     * must not be made again by coasting forward. */
    weft_force_save(work->self);
    if (narrow->given_up)
        cd_widen(work);
}
