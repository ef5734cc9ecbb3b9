/* Adding steps to a listing, with equal ones shared. */
#include <string.h>

#include "native/folding.h"
#include "native/lowering.h"

enum { MOST_STEPS = 1 << 18, MOST_REQUESTS = 1 << 22, SLOW_STEP = 4, SUBSET_HOPS = 64 };

/* A branch that is guessed wrongly costs about as much as LONG_SCOPE steps. Most tests are false in most
 * cells, so a scope for where one is true is often empty, and worth a branch from SHORT_SCOPE steps on.
 * With fewer lanes than an octet there are more branches, and they are harder to guess. */
enum { LONG_SCOPE = 28, SHORT_SCOPE = 8, NARROW_SCOPE = 16 };

struct cd_lowering cd_lowering_begin(struct cd_program *program, const struct cd_storage *storage,
                                     struct cd_listing *listing)
{
    struct cd_context *context = program->graph.context;
    CD_PUSH(context, listing->steps, (struct cd_step){CD_I_NOTHING});
    for (size_t i = 0; i < CD_FIRST_CONSTANT; i++)
        CD_PUSH(context, listing->constants, (struct cd_pattern){{0}});
    return (struct cd_lowering){context, program, storage, listing, .stamp = ++program->graph.lowerings};
}

const char *cd_lowering_end(struct cd_lowering *lowering, const struct cd_targets *targets)
{
    void *scratch[] = {targets->unchanged, lowering->steps.entries, lowering->constants.entries};
    for (size_t i = 0; i < sizeof scratch / sizeof *scratch; i++)
        cd_resize(lowering->context, scratch[i], 0, 0);
    return lowering->refusal;
}

static uint32_t append(struct cd_lowering *lowering, struct cd_step step)
{
    CD_PUSH(lowering->context, lowering->listing->steps, step);
    return (uint32_t)lowering->listing->steps.count - 1;
}

static void charge(struct cd_lowering *lowering, size_t cost)
{
    *(lowering->shared_depth ? &lowering->cost.shared : &lowering->cost.own) += cost;
}

static uint32_t share(struct cd_lowering *lowering, struct cd_step wanted)
{
    const struct cd_step *steps = lowering->listing->steps.items;
    if (lowering->listing->steps.count >= MOST_STEPS || ++lowering->requests > MOST_REQUESTS)
        lowering->refusal = "the rules are too long";
    if (lowering->refusal)
        return 0;
    size_t *shared =
        cd_map_slot(lowering->context, &lowering->steps, &wanted, offsetof(struct cd_step, hidden));
    if (*shared && !steps[*shared].hidden)
        return (uint32_t)*shared;
    enum cd_instruction instruction = wanted.instruction;
    wanted.partial = instruction == CD_I_CALL;
    for (size_t i = 0; i < CD_OPERANDS; i++)
        wanted.partial |= steps[wanted.operands[i]].partial || steps[wanted.operands[i]].hidden;
    if (instruction == CD_I_CALL || instruction == CD_I_DIVIDE || instruction == CD_I_ROOT)
        charge(lowering, SLOW_STEP);
    else
        charge(lowering, instruction > CD_I_LOAD);
    *shared = append(lowering, wanted);
    return (uint32_t)*shared;
}

uint32_t cd_step(struct cd_lowering *lowering, struct cd_step wanted)
{
    if (!lowering->none || lowering->refusal)
        return share(lowering, wanted);
    uint64_t bits;
    if (cd_fold_to_constant(lowering->listing, &wanted, &bits))
        return cd_step_pattern(lowering, bits);
    uint32_t same =
        cd_fold_to_step(lowering->listing, (struct cd_truths){lowering->awake, lowering->none}, &wanted);
    return same ? same : share(lowering, wanted);
}

uint32_t cd_step_vector(struct cd_lowering *lowering, struct cd_pattern pattern)
{
    size_t *index = cd_map_slot(lowering->context, &lowering->constants, &pattern, sizeof pattern);
    if (!*index) {
        *index = lowering->listing->constants.count;
        CD_PUSH(lowering->context, lowering->listing->constants, pattern);
    }
    return share(lowering, (struct cd_step){CD_I_CONSTANT, {0}, (int32_t)*index});
}

uint32_t cd_step_pattern(struct cd_lowering *lowering, uint64_t bits)
{
    return cd_step_vector(lowering, (struct cd_pattern){{bits, bits, bits, bits}});
}

uint32_t cd_step_constant(struct cd_lowering *lowering, double value)
{
    return cd_step_pattern(lowering, cd_bits_of(value));
}

uint32_t cd_step_load(struct cd_lowering *lowering, size_t plane, ptrdiff_t offset)
{
    ptrdiff_t size = lowering->storage->narrow ? 1 : sizeof(double);
    ptrdiff_t bytes = ((ptrdiff_t)(plane * lowering->storage->slots) + offset) * size;
    if (bytes > INT32_MAX || bytes < INT32_MIN)
        lowering->refusal = "a tile's state is over 2 GiB";
    return cd_step(
        lowering, (struct cd_step){lowering->storage->narrow ? CD_I_GATHER : CD_I_LOAD, {0}, (int32_t)bytes});
}

uint32_t cd_step_blend(struct cd_lowering *lowering, uint32_t mask, uint32_t set, uint32_t clear)
{
    return set == clear ? set : cd_step(lowering, (struct cd_step){CD_I_BLEND, {clear, set, mask}});
}

/* Most of these masks are never used, so they are not charged for. */
uint32_t cd_wanted_of(struct cd_lowering *lowering, uint32_t mask, bool negated)
{
    struct cd_cost cost = lowering->cost;
    uint32_t lanes = negated                   ? cd_step_of(lowering, CD_I_AND_NOT, mask, lowering->wanted)
                     : mask == lowering->awake ? lowering->wanted
                                               : cd_step_of(lowering, CD_I_AND, lowering->wanted, mask);
    lowering->cost = cost;
    return lanes;
}

/* Whether the wanted lanes were narrowed down from `lanes`. It may say no of a true subset. */
bool cd_wants_only(const struct cd_lowering *lowering, uint32_t lanes)
{
    uint32_t wider = lowering->wanted;
    for (size_t hops = 0; wider > lanes && hops < SUBSET_HOPS; hops++) {
        const struct cd_step *step = &lowering->listing->steps.items[wider];
        wider = step->instruction == CD_I_AND       ? step->operands[CD_A]
                : step->instruction == CD_I_AND_NOT ? step->operands[CD_B]
                                                    : 0;
    }
    return wider == lanes;
}

struct cd_scope cd_scope_enter(struct cd_lowering *lowering, uint32_t lanes)
{
    struct cd_scope scope = {lowering->wanted, lanes, 0, lowering->cost};
    if (lanes != lowering->awake && lanes != lowering->none && !lowering->refusal &&
        !lowering->storage->scouts)
        scope.skip = append(lowering, (struct cd_step){CD_I_NOTHING, {0, 0, lanes}});
    lowering->wanted = lanes;
    return scope;
}

bool cd_scope_leave(struct cd_lowering *lowering, struct cd_scope scope)
{
    struct cd_listing *listing = lowering->listing;
    size_t own = lowering->cost.own - scope.cost.own, shared = lowering->cost.shared - scope.cost.shared;
    lowering->wanted = scope.outer;
    bool often_empty = listing->steps.items[scope.lanes].instruction == CD_I_AND;
    size_t least = !often_empty                          ? LONG_SCOPE
                   : lowering->storage->lanes < CD_OCTET ? NARROW_SCOPE
                                                         : SHORT_SCOPE;
    if (!scope.skip || own + shared < least || shared > own + SHORT_SCOPE)
        return false;
    listing->steps.items[scope.skip].instruction = CD_I_SKIP;
    for (size_t i = scope.skip; i < listing->steps.count; i++)
        listing->steps.items[i].hidden = listing->steps.items[i].instruction > CD_I_LOAD;
    append(lowering, (struct cd_step){CD_I_JOIN});
    lowering->cost = scope.cost;
    charge(lowering, SLOW_STEP);
    return true;
}

uint32_t cd_lower_for(struct cd_lowering *lowering, uint32_t mask, bool negated, struct cd_node *node)
{
    struct cd_scope scope = cd_scope_enter(lowering, cd_wanted_of(lowering, mask, negated));
    uint32_t result = lowering->lowerers.node(lowering, node);
    cd_scope_leave(lowering, scope);
    return result;
}
