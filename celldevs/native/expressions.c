/* From the graph's nodes to steps. */
#include <float.h>
#include <math.h>

#include "native/lowering.h"

// NOLINTBEGIN(misc-no-recursion): the graph's depth is bounded when it is built
void cd_count_users(struct cd_lowering *lowering, struct cd_node *node)
{
    if (node->lowered.stamp != lowering->stamp) {
        node->lowered = (struct cd_lowered){.stamp = lowering->stamp};
        for (size_t i = 0; i < 4 && node->operands[i]; i++)
            cd_count_users(lowering, node->operands[i]);
    }
    node->lowered.users++;
}

static bool is_constant(const struct cd_node *node)
{
    return node->op == CD_CONSTANT;
}

static uint32_t within(struct cd_lowering *lowering, uint32_t a, uint32_t low, uint32_t high)
{
    uint32_t above = cd_step_compare(lowering, a, CD_IS_AT_LEAST, low);
    return cd_step_of(lowering, CD_I_AND, above, cd_step_compare(lowering, a, CD_IS_AT_MOST, high));
}

/* within(), in two steps for three. The numbers between bounds of one sign have consecutive bit patterns, and
 * an addition can move those to end at infinity's. Nothing else then compares as high: next come NaNs. */
uint32_t cd_step_within(struct cd_lowering *lowering, uint32_t a, double low, double high)
{
    if (low == high)
        return cd_step_compare(lowering, a, CD_IS_EQUAL, cd_step_constant(lowering, low));
    if (low == -high)
        return cd_step_compare(lowering, cd_step_size(lowering, a), CD_IS_AT_MOST,
                               cd_step_constant(lowering, high));
    if (!(low >= DBL_MIN || high <= -DBL_MIN))
        return within(lowering, a, cd_step_constant(lowering, low), cd_step_constant(lowering, high));
    uint64_t first = cd_bits_of(low > 0 ? low : high);
    uint64_t shift = cd_bits_of(INFINITY) - cd_bits_of(low > 0 ? high : low);
    uint32_t moved = cd_step_of(lowering, CD_I_ADD_WORDS, a, cd_step_pattern(lowering, shift));
    return cd_step_compare(lowering, moved, CD_IS_AT_LEAST, cd_step_pattern(lowering, first + shift));
}

uint32_t cd_step_near(struct cd_lowering *lowering, uint32_t a, uint32_t b)
{
    if (lowering->program->graph.tolerance == 0)
        return cd_step_compare(lowering, a, CD_IS_EQUAL, b);
    uint32_t tolerance = cd_step_constant(lowering, lowering->program->graph.tolerance);
    uint32_t low = cd_step_of(lowering, CD_I_SUBTRACT, b, tolerance);
    return within(lowering, a, low, cd_step_of(lowering, CD_I_ADD, b, tolerance));
}

static uint32_t equal(struct cd_lowering *lowering, uint32_t a, bool a_is_whole, struct cd_node *other)
{
    double tolerance = lowering->program->graph.tolerance;
    if (is_constant(other) && isnan(other->constant))
        return cd_step_undefined(lowering, a);
    if (is_constant(other) && a_is_whole && cd_is_whole(lowering->program, other, false))
        return cd_step_compare(lowering, a, CD_IS_EQUAL, cd_lower_node(lowering, other));
    if (is_constant(other))
        return cd_step_within(lowering, a, other->constant - tolerance, other->constant + tolerance);
    uint32_t b = cd_lower_node(lowering, other), close = cd_step_near(lowering, a, b);
    uint32_t no_a = cd_step_undefined(lowering, a);
    return cd_step_of(lowering, CD_I_OR, close,
                      cd_step_of(lowering, CD_I_AND, no_a, cd_step_undefined(lowering, b)));
}

/* As in the interpreter, a count is kept in the low bits of 2^52. Two tallies take turns, as each step of one
 * waits for its last. */
static uint32_t lower_count(struct cd_lowering *lowering, const struct cd_node *node)
{
    uint32_t zero = cd_step_constant(lowering, 0x1p52), totals[] = {zero, cd_step_constant(lowering, 0)};
    uint32_t minus_one = cd_step_pattern(lowering, UINT64_MAX);
    for (size_t n = 0; n < lowering->program->neighbors && !lowering->refusal; n++) {
        uint32_t neighbor = cd_step_load(lowering, node->first, lowering->storage->offsets[n]);
        uint32_t counts = equal(lowering, neighbor, lowering->storage->whole_cells, node->operands[0]);
        totals[n % 2] = cd_step(lowering, (struct cd_step){CD_I_TALLY, {totals[n % 2], minus_one, counts}});
    }
    return cd_step_of(lowering, CD_I_SUBTRACT, cd_step_of(lowering, CD_I_ADD_WORDS, totals[0], totals[1]),
                      zero);
}

static uint32_t lower_logic(struct cd_lowering *lowering, const struct cd_node *node)
{
    struct cd_node *right = node->operands[1];
    uint32_t a = cd_lower_node(lowering, node->operands[0]);
    if (node->op == CD_NOT)
        return cd_step_of(lowering, CD_I_AND_NOT, a, lowering->awake);
    if (node->op == CD_OR)
        return cd_step_of(lowering, CD_I_OR, a, cd_lower_for(lowering, a, true, right));
    if (right->op == CD_NOT)
        return cd_step_of(lowering, CD_I_AND_NOT, cd_lower_for(lowering, a, false, right->operands[0]), a);
    return cd_step_of(lowering, CD_I_AND, a, cd_lower_for(lowering, a, false, right));
}

static uint32_t lower_select(struct cd_lowering *lowering, const struct cd_node *node)
{
    uint32_t mask = cd_lower_node(lowering, node->operands[0]);
    uint32_t set = cd_lower_for(lowering, mask, false, node->operands[1]);
    if (mask == lowering->awake)
        return set;
    return cd_step_blend(lowering, mask, set, cd_lower_for(lowering, mask, true, node->operands[2]));
}

static uint32_t position_along(struct cd_lowering *lowering, size_t axis)
{
    const struct cd_fixed_layer *layer = &lowering->storage->layer;
    if (layer->is_fixed && layer->axis == axis)
        return cd_step_constant(lowering, (double)layer->position);
    lowering->listing->axes |= 1U << axis;
    uint32_t in_tile =
        cd_step(lowering, (struct cd_step){CD_I_TABLE, {0}, CD_POSITION_COLUMN + (int32_t)axis});
    return cd_step_of(
        lowering, CD_I_ADD, in_tile,
        cd_step(lowering, (struct cd_step){CD_I_CONSTANT, {0}, CD_CORNER_CONSTANT + (int32_t)axis}));
}

static uint32_t lower_position(struct cd_lowering *lowering, struct cd_node *axis)
{
    if (is_constant(axis))
        return position_along(lowering, (size_t)axis->constant);
    uint32_t whole = cd_step_round(lowering, cd_lower_node(lowering, axis), CD_DOWNWARD);
    uint32_t result = cd_step_constant(lowering, NAN);
    for (size_t d = 0; d < lowering->program->dimensions; d++) {
        uint32_t chosen =
            cd_step_compare(lowering, whole, CD_IS_EQUAL, cd_step_constant(lowering, (double)d));
        result = cd_step_blend(lowering, chosen, position_along(lowering, d), result);
    }
    return result;
}

/* Rules that share a value out divide each neighbour, and a division takes as long as ten products. So the
 * product by the reciprocal is corrected by its exact remainder. That rounds as the division would, because a
 * quotient by a small odd number is never near a tie, and a cell is never infinite. */
static uint32_t divide_cell(struct cd_lowering *lowering, uint32_t cell, double odd)
{
    uint32_t divisor = cd_step_constant(lowering, odd), reciprocal = cd_step_constant(lowering, 1 / odd);
    uint32_t near = cd_step_of(lowering, CD_I_MULTIPLY, cell, reciprocal);
    uint32_t excess = cd_step(lowering, (struct cd_step){CD_I_PRODUCT_LESS, {cell, divisor, near}});
    return cd_step(lowering, (struct cd_step){CD_I_LESS_PRODUCT, {near, reciprocal, excess}});
}

static uint32_t divide(struct cd_lowering *lowering, uint32_t a, uint32_t b, const struct cd_node *node)
{
    const struct cd_node *divisor = node->operands[1];
    int exponent;
    if (is_constant(divisor) && fabs(frexp(divisor->constant, &exponent)) == 0.5 &&
        isnormal(1 / divisor->constant))
        return cd_step_of(lowering, CD_I_MULTIPLY, a, cd_step_constant(lowering, 1 / divisor->constant));
    if (lowering->storage->lanes == CD_OCTET && node->operands[0]->op == CD_NEIGHBOR &&
        is_constant(divisor) && divisor->constant < 0x1p20 && fmod(divisor->constant, 2) == 1)
        return divide_cell(lowering, a, divisor->constant);
    uint32_t quotient = cd_step_of(lowering, CD_I_DIVIDE, a, b);
    if (is_constant(divisor) && divisor->constant != 0)
        return quotient;
    uint32_t by_zero = cd_step_compare(lowering, b, CD_IS_EQUAL, cd_step_constant(lowering, 0));
    return cd_step_blend(lowering, by_zero, cd_step_constant(lowering, NAN), quotient);
}

static uint32_t lower_arithmetic(struct cd_lowering *lowering, const struct cd_node *node)
{
    uint32_t a = cd_lower_node(lowering, node->operands[0]), b = cd_lower_node(lowering, node->operands[1]);
    uint32_t result;
    switch (node->op) {
    case CD_ADD:
        result = cd_step_of(lowering, CD_I_ADD, a, b);
        for (size_t i = 2; i < 4 && node->operands[i]; i++)
            result = cd_step_of(lowering, CD_I_ADD, result, cd_lower_node(lowering, node->operands[i]));
        return result;
    case CD_SUBTRACT:
        return cd_step_of(lowering, CD_I_SUBTRACT, a, b);
    case CD_MULTIPLY:
        return cd_step_of(lowering, CD_I_MULTIPLY, a, b);
    case CD_DIVIDE:
        return divide(lowering, a, b, node);
    case CD_LESS:
        return cd_step_compare(lowering, a, CD_IS_LESS, b);
    default:
        result = cd_step_of(lowering, node->op == CD_MIN ? CD_I_MIN : CD_I_MAX, a, b);
        return cd_step_blend(lowering, cd_step_undefined(lowering, a), a, result);
    }
}

/* The parser writes a test as 0 < call. */
static uint32_t lower_less(struct cd_lowering *lowering, const struct cd_node *node)
{
    struct cd_node *left = node->operands[0], *right = node->operands[1];
    bool is_test =
        is_constant(left) && left->constant == 0 && right->op == CD_CALL && right->function->is_test;
    uint32_t mask = is_test ? cd_lower_test(lowering, right) : 0;
    return mask ? mask : lower_arithmetic(lowering, node);
}

static uint32_t lower_anew(struct cd_lowering *lowering, struct cd_node *node)
{
    size_t width = lowering->program->width;
    switch (node->op) {
    case CD_CONSTANT:
        return cd_step_constant(lowering, node->constant);
    case CD_NEIGHBOR:
        return cd_step_load(lowering, node->first, lowering->storage->offsets[node->second]);
    case CD_VARIABLE:
        return cd_step_load(lowering, lowering->storage->variable_plane + node->first, 0);
    case CD_COUNT:
        return lower_count(lowering, node);
    case CD_ABS:
        return cd_step_size(lowering, cd_lower_node(lowering, node->operands[0]));
    case CD_FLOOR:
        return cd_step_round(lowering, cd_lower_node(lowering, node->operands[0]), CD_DOWNWARD);
    case CD_SELECT:
        return lower_select(lowering, node);
    case CD_CALL:
    case CD_DRAW:
        return cd_lower_function(lowering, node);
    case CD_POSITION:
        return lower_position(lowering, node->operands[0]);
    case CD_TIME:
        lowering->listing->reads_time = true;
        return cd_step(lowering, (struct cd_step){CD_I_CONSTANT, {0}, CD_TIME_CONSTANT});
    case CD_PORT_VALUE: /* with no link it is undefined, and no tuple */
        lowering->listing->uses_links = true;
        return cd_step_constant(lowering, node->second && node->second == width - 1 ? 0 : NAN);
    case CD_TRUE:
        return lowering->awake;
    case CD_FALSE:
        return cd_step_of(lowering, CD_I_AND_NOT, lowering->awake, lowering->awake);
    case CD_NOT:
    case CD_AND:
    case CD_OR:
        return lower_logic(lowering, node);
    case CD_EQUAL:
        return equal(lowering, cd_lower_node(lowering, node->operands[0]),
                     cd_gives_whole(lowering, node->operands[0]), node->operands[1]);
    case CD_LESS:
        return lower_less(lowering, node);
    case CD_UNDEFINED:
        return cd_step_undefined(lowering, cd_lower_node(lowering, node->operands[0]));
    default:
        return lower_arithmetic(lowering, node);
    }
}

uint32_t cd_lower_node(struct cd_lowering *lowering, struct cd_node *node)
{
    struct cd_lowered *lowered = &node->lowered;
    const struct cd_step *known = &lowering->listing->steps.items[lowered->step];
    if (lowering->refusal)
        return 0;
    if (lowered->step && !known->hidden && (!known->partial || cd_wants_only(lowering, lowered->wanted)))
        return lowered->step;
    lowering->shared_depth += lowered->users > 1;
    lowered->step = lower_anew(lowering, node);
    lowered->wanted = lowering->wanted;
    lowering->shared_depth -= lowered->users > 1;
    return lowered->step;
}
// NOLINTEND(misc-no-recursion)
