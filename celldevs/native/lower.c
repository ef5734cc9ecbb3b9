/* From a set of rules to a listing on doubles, which ends by putting out what has changed. */
#include <float.h>
#include <math.h>

#include "native/lowering.h"

/* Adding one to the greatest number gives that number, and to a NaN that NaN. */
static bool is_small_constant(const struct cd_listing *listing, uint32_t index)
{
    const struct cd_step *step = &listing->steps.items[index];
    return step->instruction == CD_I_CONSTANT &&
           listing->constants.items[step->detail].words[0] << 1 < cd_bits_of(1e200) << 1;
}

/* Whether a step can only give values as cells hold them; see cd_canonical(). */
// NOLINTNEXTLINE(misc-no-recursion): bounded by `budget`
static bool is_canonical(const struct cd_lowering *lowering, uint32_t index, int *budget)
{
    const struct cd_storage *storage = lowering->storage;
    const struct cd_step *step = &lowering->listing->steps.items[index];
    if (step->instruction == CD_I_BLEND)
        return --*budget > 0 && is_canonical(lowering, step->operands[CD_B], budget) &&
               is_canonical(lowering, step->operands[CD_A], budget);
    if (step->instruction == CD_I_ADD || step->instruction == CD_I_SUBTRACT) {
        bool a_is_small = is_small_constant(lowering->listing, step->operands[CD_A]);
        return --*budget > 0 && (a_is_small || is_small_constant(lowering->listing, step->operands[CD_B])) &&
               is_canonical(lowering, step->operands[a_is_small ? CD_B : CD_A], budget);
    }
    if (step->instruction == CD_I_LOAD) /* variables are kept as computed */
        return step->detail < (ptrdiff_t)(storage->variable_plane * storage->slots * sizeof(double));
    return step->instruction == CD_I_CONSTANT &&
           lowering->listing->constants.items[step->detail].words[0] << 1 != cd_bits_of(INFINITY) << 1;
}

static uint32_t canonical(struct cd_lowering *lowering, uint32_t value)
{
    if (is_canonical(lowering, value, &(int){200}))
        return value;
    uint32_t capped = cd_step_of(lowering, CD_I_MIN, value, cd_step_constant(lowering, DBL_MAX));
    capped = cd_step_of(lowering, CD_I_MAX, capped, cd_step_constant(lowering, -DBL_MAX));
    uint32_t undefined = cd_step_undefined(lowering, value);
    return cd_step_blend(lowering, undefined, cd_step_constant(lowering, NAN), capped);
}

/* Makes a port's results canonical, and returns the wanted lanes in which any differs. */
static uint32_t settle_port(struct cd_lowering *lowering, struct cd_targets *targets, size_t first)
{
    uint32_t all_same = 0;
    for (size_t plane = first; plane < first + lowering->program->width; plane++) {
        uint32_t result = targets->values[plane] = canonical(lowering, targets->values[plane]);
        uint32_t close = lowering->storage->whole_cells
                             ? cd_step_compare(lowering, result, CD_IS_EQUAL, targets->unchanged[plane])
                             : cd_step_near(lowering, result, targets->unchanged[plane]);
        uint32_t same = cd_step_of(lowering, CD_I_OR, close,
                                   cd_step_of(lowering, CD_I_SAME_BITS, result, targets->unchanged[plane]));
        all_same = all_same ? cd_step_of(lowering, CD_I_AND, all_same, same) : same;
    }
    return cd_wanted_of(lowering, all_same, true);
}

static void put(struct cd_lowering *lowering, size_t column, uint32_t step)
{
    bool is_mask = cd_gives_mask(lowering->listing->steps.items[step].instruction);
    cd_step(lowering, is_mask ? (struct cd_step){CD_I_PUT_MASK, {0, 0, step}, (int32_t)column}
                              : (struct cd_step){CD_I_PUT, {step}, (int32_t)column});
}

/* A bound of the tolerance is rounded by at most the tolerance, so a greater distance than twice that is a
 * change. */
static void put_hastily(struct cd_lowering *lowering, struct cd_targets *targets, size_t visible_plane)
{
    size_t plane = lowering->storage->compared_plane + visible_plane;
    uint32_t value = targets->values[plane];
    if (!targets->unchanged[plane])
        return;
    if (lowering->listing->steps.items[value].partial)
        value = cd_step_blend(lowering, lowering->awake, value, cd_step_constant(lowering, 0));
    uint32_t distance =
        cd_step_size(lowering, cd_step_of(lowering, CD_I_SUBTRACT, value, targets->unchanged[plane]));
    double least = fmax(nextafter(2 * lowering->program->graph.tolerance, INFINITY), DBL_MIN);
    size_t column = CD_GROUP_COLUMN + 2 * lowering->listing->groups.count;
    CD_PUSH(lowering->context, lowering->listing->groups, (uint32_t)visible_plane);
    put(lowering, column, cd_step_within(lowering, distance, least, DBL_MAX));
    put(lowering, column + 1, value);
}

/* A group has one port, or under inertial delay all of them, and then those that did not change go out with
 * their last results. */
static void put_group(struct cd_lowering *lowering, struct cd_targets *targets, size_t visible_plane)
{
    size_t width = lowering->program->width, planes = lowering->storage->group_planes;
    size_t first = lowering->storage->compared_plane + visible_plane;
    uint32_t changed = 0;
    for (size_t port = first; port < first + planes; port += width) {
        if (!targets->unchanged[port])
            continue;
        uint32_t differs = settle_port(lowering, targets, port);
        for (size_t plane = port; planes > width && plane < port + width; plane++)
            targets->values[plane] =
                cd_step_blend(lowering, differs, targets->values[plane], targets->unchanged[plane]);
        changed = changed ? cd_step_of(lowering, CD_I_OR, changed, differs) : differs;
    }
    if (!changed)
        return;
    size_t column = CD_GROUP_COLUMN + lowering->listing->groups.count * (1 + planes);
    CD_PUSH(lowering->context, lowering->listing->groups, (uint32_t)visible_plane);
    put(lowering, column, changed);
    for (size_t i = 0; i < planes; i++) {
        uint32_t value = targets->values[first + i];
        /* Columns may be sent whole, and an event must not hold what an earlier call left behind. */
        if (lowering->listing->steps.items[value].partial)
            value = cd_step_blend(lowering, changed, value, cd_step_constant(lowering, 0));
        put(lowering, column + 1 + i, value ? value : cd_step_load(lowering, first + i, 0));
    }
}

/* A load happens when it is used, so the stores come after all else. */
static void store_variables(struct cd_lowering *lowering, struct cd_targets *targets)
{
    struct cd_listing *listing = lowering->listing;
    for (size_t plane = lowering->storage->variable_plane; plane < targets->count - 1; plane++) {
        if (targets->values[plane] == targets->unchanged[plane])
            continue;
        targets->values[plane] =
            cd_step_blend(lowering, lowering->wanted, targets->values[plane], targets->unchanged[plane]);
        CD_PUSH(lowering->context, listing->assigned, (uint32_t)plane);
    }
    for (size_t i = 0; i < listing->assigned.count; i++) {
        uint32_t plane = listing->assigned.items[i];
        int32_t bytes = listing->steps.items[targets->unchanged[plane]].detail;
        cd_step(lowering, (struct cd_step){CD_I_STORE, {targets->values[plane]}, bytes});
    }
}

static void put_outcome(struct cd_lowering *lowering, struct cd_targets *targets)
{
    const struct cd_program *program = lowering->program;
    uint32_t delay = targets->values[targets->count - 1];
    if (lowering->listing->may_match_none)
        put(lowering, CD_UNMATCHED_COLUMN, lowering->wanted);
    lowering->wanted = lowering->awake;
    if (lowering->storage->wants_delay)
        put(lowering, CD_DELAY_COLUMN, delay);
    if (lowering->listing->may_fail) {
        uint32_t good = cd_step_compare(lowering, delay, CD_IS_AT_LEAST, cd_step_constant(lowering, 0));
        put(lowering, CD_FAILED_COLUMN, cd_wanted_of(lowering, good, true));
        lowering->wanted = cd_wanted_of(lowering, good, false);
    }
    for (size_t plane = 0; plane < program->ports.count * program->width;
         plane += lowering->storage->group_planes)
        (lowering->storage->hasty ? put_hastily : put_group)(lowering, targets, plane);
    store_variables(lowering, targets);
}

static void put_scouted(struct cd_lowering *lowering)
{
    uint32_t none = cd_step_of(lowering, CD_I_AND_NOT, lowering->awake, lowering->awake);
    for (size_t i = 0; i < lowering->listing->early_count; i++)
        put(lowering, CD_DRAWN_COLUMN + i, lowering->scouted[i] ? lowering->scouted[i] : none);
}

const char *cd_lower(struct cd_program *program, uint32_t set, const struct cd_storage *storage,
                     struct cd_listing *listing)
{
    struct cd_lowering lowering = cd_lowering_begin(program, storage, listing);
    lowering.lowerers = (struct cd_lowerers){cd_lower_node, cd_lower_node, cd_lower_node};
    lowering.wanted = lowering.awake = cd_step(&lowering, (struct cd_step){CD_I_AWAKE});
    if (storage->layer.is_fixed)
        lowering.none = cd_step_of(&lowering, CD_I_AND_NOT, lowering.awake, lowering.awake);
    for (int32_t i = 0; storage->looks_ahead && i < 2; i++)
        cd_step(&lowering, (struct cd_step){CD_I_PREFETCH, {0}, CD_AHEAD_COLUMN + i});
    struct cd_targets targets = cd_lower_choice(&lowering, set);
    if (storage->scouts)
        put_scouted(&lowering);
    else
        put_outcome(&lowering, &targets);
    listing->hasty = storage->hasty;
    listing->columns = CD_GROUP_COLUMN + listing->groups.count * (1 + storage->group_planes);
    return cd_lowering_end(&lowering, &targets);
}
