/* From a set of rules to a listing. Each rule takes some of the lanes that are left, and blends what it
 * gives into the set's targets: the planes that any rule assigns, and the delay. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "native/lowering.h"

/* Rules with nothing in common are skipped so many at a time, once no lane is left. */
enum { RULES_A_RUN = 8 };

/* Targets are numbered as the planes that results are compared with and variables lie in; the delay is last.
 */
struct targets {
    size_t count;
    uint32_t *unchanged; /* what each is where no rule gives it; 0 if none ever does */
    uint32_t *values;
};

struct rule_list {
    const struct cd_rule **items;
    size_t count, capacity;
};

static void list_rules(struct cd_lowering *lowering, uint32_t set, struct rule_list *rules)
{
    const struct cd_program *program = lowering->program;
    for (; set != CD_NO_RULES; set = program->sets.items[set].otherwise) {
        for (uint32_t i = 0; i < program->sets.items[set].count; i++) {
            const struct cd_rule *rule = &program->rules.items[program->sets.items[set].first + i];
            CD_PUSH(lowering->context, *rules, rule);
            if (rule->condition->op == CD_TRUE)
                return;
        }
    }
    lowering->listing->may_match_none = true;
}

static void survey_stores(struct cd_lowering *lowering, const struct cd_stores *stores, size_t first_plane,
                          struct targets *targets)
{
    size_t width = lowering->program->width;
    for (size_t i = 0; i < stores->count * width; i++) {
        size_t plane = first_plane + stores->items[i / width].target * width + i % width;
        cd_count_users(lowering, stores->items[i / width].value[i % width]);
        targets->unchanged[plane] = cd_step_load(lowering, plane, 0);
    }
}

static void survey(struct cd_lowering *lowering, const struct cd_rule *rule, struct targets *targets)
{
    const struct cd_node *delay = rule->delay;
    cd_count_users(lowering, rule->condition);
    cd_count_users(lowering, rule->delay);
    survey_stores(lowering, &rule->results, lowering->storage->compared_plane, targets);
    survey_stores(lowering, &rule->assignments, lowering->storage->variable_plane, targets);
    lowering->listing->uses_links |= rule->tried_sends.count || rule->fired_sends.count;
    bool good_delay = delay->op == CD_CONSTANT && delay->constant >= 0;
    lowering->listing->may_fail |= !good_delay;
    targets->unchanged[targets->count - 1] = cd_step_constant(lowering, good_delay ? delay->constant : 0);
}

static void give(struct cd_lowering *lowering, struct targets *targets, size_t target, struct cd_node *node)
{
    uint32_t value = cd_lower_node(lowering, node), *blended = &targets->values[target];
    if (value != targets->unchanged[target])
        *blended = lowering->wanted == lowering->awake
                       ? value
                       : cd_step_blend(lowering, lowering->wanted, value, *blended);
}

static void give_all(struct cd_lowering *lowering, const struct cd_stores *stores, size_t first_plane,
                     struct targets *targets)
{
    size_t width = lowering->program->width;
    for (size_t i = 0; i < stores->count * width; i++)
        give(lowering, targets, first_plane + stores->items[i / width].target * width + i % width,
             stores->items[i / width].value[i % width]);
}

/* A scope in which targets change. */
struct detour {
    struct cd_scope scope;
    uint32_t *before;
};

static struct detour begin_detour(struct cd_lowering *lowering, uint32_t lanes, const struct targets *targets)
{
    uint32_t *before = cd_resize(lowering->context, NULL, targets->count, sizeof *before);
    memcpy(before, targets->values, targets->count * sizeof *before);
    return (struct detour){cd_scope_enter(lowering, lanes), before};
}

static void end_detour(struct cd_lowering *lowering, struct detour detour, struct targets *targets)
{
    bool may_be_skipped = cd_scope_leave(lowering, detour.scope);
    for (size_t i = 0; may_be_skipped && i < targets->count; i++)
        targets->values[i] =
            cd_step_blend(lowering, detour.scope.lanes, targets->values[i], detour.before[i]);
    cd_resize(lowering->context, detour.before, 0, 0);
}

/* Takes the lanes for which the rule is true out of the wanted ones. */
static void lower_rule(struct cd_lowering *lowering, const struct cd_rule *rule, struct targets *targets)
{
    uint32_t taken = cd_wanted_of(lowering, cd_lower_node(lowering, rule->condition), false);
    struct detour detour = begin_detour(lowering, taken, targets);
    give_all(lowering, &rule->results, lowering->storage->compared_plane, targets);
    give_all(lowering, &rule->assignments, lowering->storage->variable_plane, targets);
    if (lowering->storage->wants_delay)
        give(lowering, targets, targets->count - 1, rule->delay);
    end_detour(lowering, detour, targets);
    /* A scout makes no calls, so it takes a rule that depends on one to be false. */
    if (!lowering->storage->scouts || !lowering->listing->steps.items[taken].partial)
        lowering->wanted = cd_step_of(lowering, CD_I_AND_NOT, taken, lowering->wanted);
}

static struct cd_node *first_test(const struct cd_rule *rule)
{
    struct cd_node *test = rule->condition;
    while (test->op == CD_AND)
        test = test->operands[0];
    return test;
}

static bool starts_like_next(const struct rule_list *rules, size_t at)
{
    return at + 1 < rules->count && first_test(rules->items[at]) == first_test(rules->items[at + 1]);
}

/* Modellers write the rules for one state or layer together, so a run that shares its first test is skipped
 * as one. Returns where the run ends. */
static size_t lower_run(struct cd_lowering *lowering, const struct rule_list *rules, size_t first,
                        struct targets *targets)
{
    bool alike = starts_like_next(rules, first);
    size_t end = first + 1;
    while (alike ? starts_like_next(rules, end - 1)
                 : end < rules->count && end < first + RULES_A_RUN && !starts_like_next(rules, end))
        end++;
    uint32_t lanes = lowering->wanted;
    if (alike)
        lanes = cd_wanted_of(lowering, cd_lower_node(lowering, first_test(rules->items[first])), false);
    struct detour detour = begin_detour(lowering, lanes, targets);
    for (size_t i = first; i < end; i++)
        lower_rule(lowering, rules->items[i], targets);
    uint32_t untaken = lowering->wanted;
    end_detour(lowering, detour, targets);
    if (!alike && !lowering->listing->steps.items[untaken].hidden)
        lowering->wanted = untaken;
    else
        lowering->wanted = cd_wanted_of(lowering, cd_step_of(lowering, CD_I_AND_NOT, untaken, lanes), true);
    return end;
}

/* Adding one to the greatest number gives that number, and to a NaN that NaN. */
static bool is_small_constant(const struct cd_listing *listing, uint32_t index)
{
    const struct cd_step *step = &listing->steps.items[index];
    return step->instruction == CD_I_CONSTANT &&
           listing->constants.items[step->detail] << 1 < cd_bits_of(1e200) << 1;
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
           lowering->listing->constants.items[step->detail] << 1 != cd_bits_of(INFINITY) << 1;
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
static uint32_t settle_port(struct cd_lowering *lowering, struct targets *targets, size_t first)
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

/* A group has one port, or under inertial delay all of them, and then those that did not change go out with
 * their last results. */
static void put_group(struct cd_lowering *lowering, struct targets *targets, size_t visible_plane)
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
static void store_variables(struct cd_lowering *lowering, struct targets *targets)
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

static void put_outcome(struct cd_lowering *lowering, struct targets *targets)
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
        put_group(lowering, targets, plane);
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
    struct cd_context *context = program->graph.context;
    struct cd_lowering lowering = {context, program, storage, listing, .stamp = ++program->graph.lowerings};
    struct targets targets = {storage->variable_plane + program->variables.count * program->width + 1};
    struct rule_list rules = {0};
    targets.unchanged = cd_resize(context, NULL, 2 * targets.count, sizeof *targets.unchanged);
    targets.values = targets.unchanged + targets.count;
    CD_PUSH(context, listing->steps, (struct cd_step){CD_I_NOTHING});
    for (size_t i = 0; i < CD_FIRST_CONSTANT; i++)
        CD_PUSH(context, listing->constants, 0);
    lowering.wanted = lowering.awake = cd_step(&lowering, (struct cd_step){CD_I_AWAKE});

    for (int32_t i = 0; storage->looks_ahead && i < 2; i++)
        cd_step(&lowering, (struct cd_step){CD_I_PREFETCH, {0}, CD_AHEAD_COLUMN + i});

    list_rules(&lowering, set, &rules);
    targets.unchanged[targets.count - 1] = cd_step_constant(&lowering, 0);
    for (size_t i = 0; i < rules.count; i++)
        survey(&lowering, rules.items[i], &targets);
    memcpy(targets.values, targets.unchanged, targets.count * sizeof *targets.values);
    for (size_t at = 0; at < rules.count && !lowering.refusal;)
        at = lower_run(&lowering, &rules, at, &targets);
    if (storage->scouts)
        put_scouted(&lowering);
    else
        put_outcome(&lowering, &targets);

    void *scratch[] = {targets.unchanged, rules.items, lowering.steps.entries, lowering.constants.entries};
    for (size_t i = 0; i < sizeof scratch / sizeof *scratch; i++)
        cd_resize(context, scratch[i], 0, 0);
    return lowering.refusal;
}
