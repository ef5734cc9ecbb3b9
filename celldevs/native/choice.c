/* Which rule a cell takes. Each takes some of the lanes that are left, and blends what it gives into the
 * set's targets: the planes that any rule assigns, and the delay. */
#include <string.h>

#include "native/lowering.h"

/* Rules with nothing in common are skipped so many at a time, once no lane is left. */
enum { RULES_A_RUN = 8 };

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
                          struct cd_targets *targets)
{
    size_t width = lowering->program->width;
    for (size_t i = 0; i < stores->count * width; i++) {
        size_t plane = first_plane + stores->items[i / width].target * width + i % width;
        cd_count_users(lowering, stores->items[i / width].value[i % width]);
        targets->unchanged[plane] = cd_step_load(lowering, plane, 0);
    }
}

static void survey(struct cd_lowering *lowering, const struct cd_rule *rule, struct cd_targets *targets)
{
    const struct cd_node *delay = rule->delay;
    cd_count_users(lowering, rule->condition);
    cd_count_users(lowering, rule->delay);
    survey_stores(lowering, &rule->results, lowering->storage->compared_plane, targets);
    survey_stores(lowering, &rule->assignments, lowering->storage->variable_plane, targets);
    lowering->listing->uses_links |= rule->tried_sends.count || rule->fired_sends.count;
    bool good_delay = delay->op == CD_CONSTANT && delay->constant >= 0;
    lowering->listing->may_fail |= !good_delay;
    if (good_delay)
        targets->unchanged[targets->count - 1] = lowering->lowerers.delay(lowering, rule->delay);
}

static void give(struct cd_lowering *lowering, struct cd_targets *targets, size_t target, uint32_t value)
{
    uint32_t *blended = &targets->values[target];
    if (value != targets->unchanged[target])
        *blended = lowering->wanted == lowering->awake
                       ? value
                       : cd_step_blend(lowering, lowering->wanted, value, *blended);
}

static void give_all(struct cd_lowering *lowering, const struct cd_stores *stores, size_t first_plane,
                     struct cd_targets *targets)
{
    size_t width = lowering->program->width;
    for (size_t i = 0; i < stores->count * width; i++)
        give(lowering, targets, first_plane + stores->items[i / width].target * width + i % width,
             lowering->lowerers.value(lowering, stores->items[i / width].value[i % width]));
}

/* A scope in which targets change. */
struct detour {
    struct cd_scope scope;
    uint32_t *before;
};

static struct detour begin_detour(struct cd_lowering *lowering, uint32_t lanes,
                                  const struct cd_targets *targets)
{
    uint32_t *before = cd_resize(lowering->context, NULL, targets->count, sizeof *before);
    memcpy(before, targets->values, targets->count * sizeof *before);
    return (struct detour){cd_scope_enter(lowering, lanes), before};
}

static void end_detour(struct cd_lowering *lowering, struct detour detour, struct cd_targets *targets)
{
    bool may_be_skipped = cd_scope_leave(lowering, detour.scope);
    for (size_t i = 0; may_be_skipped && i < targets->count; i++)
        targets->values[i] =
            cd_step_blend(lowering, detour.scope.lanes, targets->values[i], detour.before[i]);
    cd_resize(lowering->context, detour.before, 0, 0);
}

/* Takes the lanes for which the rule is true out of the wanted ones. */
static void lower_rule(struct cd_lowering *lowering, const struct cd_rule *rule, struct cd_targets *targets)
{
    uint32_t taken = cd_wanted_of(lowering, lowering->lowerers.node(lowering, rule->condition), false);
    if (taken == lowering->none)
        return;
    struct detour detour = begin_detour(lowering, taken, targets);
    give_all(lowering, &rule->results, lowering->storage->compared_plane, targets);
    give_all(lowering, &rule->assignments, lowering->storage->variable_plane, targets);
    if (lowering->storage->wants_delay)
        give(lowering, targets, targets->count - 1, lowering->lowerers.delay(lowering, rule->delay));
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
                        struct cd_targets *targets)
{
    bool alike = starts_like_next(rules, first);
    size_t end = first + 1;
    while (alike ? starts_like_next(rules, end - 1)
                 : end < rules->count && end < first + RULES_A_RUN && !starts_like_next(rules, end))
        end++;
    uint32_t lanes = lowering->wanted;
    if (alike)
        lanes =
            cd_wanted_of(lowering, lowering->lowerers.node(lowering, first_test(rules->items[first])), false);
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

struct cd_targets cd_lower_choice(struct cd_lowering *lowering, uint32_t set)
{
    const struct cd_program *program = lowering->program;
    struct cd_targets targets = {lowering->storage->variable_plane +
                                 program->variables.count * program->width + 1};
    struct rule_list rules = {0};
    targets.unchanged = cd_resize(lowering->context, NULL, 2 * targets.count, sizeof *targets.unchanged);
    targets.values = targets.unchanged + targets.count;
    list_rules(lowering, set, &rules);
    targets.unchanged[targets.count - 1] = cd_step_constant(lowering, 0);
    for (size_t i = 0; i < rules.count; i++)
        survey(lowering, rules.items[i], &targets);
    memcpy(targets.values, targets.unchanged, targets.count * sizeof *targets.values);
    for (size_t at = 0; at < rules.count && !lowering->refusal;)
        at = lower_run(lowering, &rules, at, &targets);
    cd_resize(lowering->context, rules.items, 0, 0);
    return targets;
}
