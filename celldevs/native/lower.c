/* From the graph to a listing. Every rule is computed for every cell, and the first true one is selected. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "native/listing.h"

// NOLINTBEGIN(misc-no-recursion): the graph's depth is bounded when it is built
enum predicate { EQUAL = 0x00, UNORDERED = 0x03, LESS = 0x11, AT_MOST = 0x12, AT_LEAST = 0x1D };

struct lowering {
    const struct cd_program *program;
    const struct cd_frame *frame;
    struct cd_listing *listing;
    struct {
        const struct cd_node *node;
        uint16_t step;
    } done[CD_MOST_STEPS];
    size_t done_count;
    bool failed;
};

static uint16_t step(struct lowering *lowering, struct cd_step wanted)
{
    struct cd_listing *listing = lowering->listing;
    for (size_t i = 1; i < listing->count; i++) {
        const struct cd_step *other = &listing->steps[i];
        if (other->instruction == wanted.instruction && other->detail == wanted.detail &&
            !memcmp(other->operands, wanted.operands, sizeof wanted.operands))
            return (uint16_t)i;
    }
    lowering->failed |= listing->count == CD_MOST_STEPS;
    if (lowering->failed)
        return 0;
    listing->steps[listing->count] = wanted;
    return (uint16_t)listing->count++;
}

static uint16_t apply(struct lowering *lowering, enum cd_instruction instruction, uint16_t a, uint16_t b)
{
    return step(lowering, (struct cd_step){instruction, {a, b}, 0});
}

static uint16_t compare(struct lowering *lowering, uint16_t a, enum predicate predicate, uint16_t b)
{
    return step(lowering, (struct cd_step){CD_I_COMPARE, {a, b}, predicate});
}

static uint16_t blend(struct lowering *lowering, uint16_t mask, uint16_t set, uint16_t clear)
{
    return set == clear ? set : step(lowering, (struct cd_step){CD_I_BLEND, {clear, set, mask}, 0});
}

static uint16_t pattern(struct lowering *lowering, uint64_t bits)
{
    struct cd_listing *listing = lowering->listing;
    size_t index = CD_TIME_CONSTANT + 1;
    while (index < listing->constant_count && listing->constants[index] != bits)
        index++;
    lowering->failed |= index == CD_MOST_STEPS;
    if (!lowering->failed && index == listing->constant_count)
        listing->constants[listing->constant_count++] = bits;
    return step(lowering, (struct cd_step){CD_I_POOL, {0}, (int32_t)index});
}

static uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static uint16_t constant(struct lowering *lowering, double value)
{
    return pattern(lowering, bits_of(value));
}

static uint16_t load(struct lowering *lowering, ptrdiff_t slots)
{
    lowering->failed |= slots > INT32_MAX / 8 || slots < INT32_MIN / 8;
    return step(lowering, (struct cd_step){CD_I_LOAD, {0}, lowering->failed ? 0 : (int32_t)slots * 8});
}

static uint16_t undefined(struct lowering *lowering, uint16_t a)
{
    return compare(lowering, a, UNORDERED, a);
}

static uint16_t within(struct lowering *lowering, uint16_t a, uint16_t low, uint16_t high)
{
    uint16_t above = compare(lowering, low, AT_MOST, a);
    return apply(lowering, CD_I_AND, above, compare(lowering, high, AT_LEAST, a));
}

/* within(), in two steps for three. The numbers between bounds of one sign have consecutive bit patterns, and
 * an addition can move those to end at infinity's. Nothing else then compares as high: next come NaNs. */
static uint16_t within_constants(struct lowering *lowering, uint16_t a, double low, double high)
{
    if (low == -high)
        return compare(lowering, constant(lowering, high), AT_LEAST,
                       apply(lowering, CD_I_AND, pattern(lowering, INT64_MAX), a));
    if (!(low >= DBL_MIN || high <= -DBL_MIN))
        return within(lowering, a, constant(lowering, low), constant(lowering, high));
    uint64_t first = bits_of(low > 0 ? low : high), shift = bits_of(INFINITY) - bits_of(low > 0 ? high : low);
    uint16_t moved = apply(lowering, CD_I_ADD_WORDS, pattern(lowering, shift), a);
    return compare(lowering, pattern(lowering, first + shift), AT_MOST, moved);
}

static uint16_t near(struct lowering *lowering, uint16_t a, uint16_t b)
{
    uint16_t tolerance = constant(lowering, lowering->program->graph.tolerance);
    uint16_t low = apply(lowering, CD_I_SUBTRACT, b, tolerance);
    return within(lowering, a, low, apply(lowering, CD_I_ADD, b, tolerance));
}

static uint16_t lower(struct lowering *lowering, const struct cd_node *node);

static uint16_t equal(struct lowering *lowering, uint16_t a, const struct cd_node *other)
{
    double tolerance = lowering->program->graph.tolerance;
    if (other->op == CD_CONSTANT && isnan(other->constant))
        return undefined(lowering, a);
    if (other->op == CD_CONSTANT)
        return within_constants(lowering, a, other->constant - tolerance, other->constant + tolerance);
    uint16_t b = lower(lowering, other), close = near(lowering, a, b), no_a = undefined(lowering, a);
    return apply(lowering, CD_I_OR, close, apply(lowering, CD_I_AND, no_a, undefined(lowering, b)));
}

/* As in the interpreter, a count is kept in the low bits of 2^52. */
static uint16_t count(struct lowering *lowering, const struct cd_node *node)
{
    uint16_t zero = constant(lowering, 0x1p52), total = zero;
    for (size_t n = 0; n < lowering->program->neighbors && !lowering->failed; n++)
        total = apply(lowering, CD_I_SUBTRACT_WORDS, total,
                      equal(lowering, load(lowering, lowering->frame->offsets[n]), node->operands[0]));
    return apply(lowering, CD_I_SUBTRACT, total, zero);
}

static bool is_constant(const struct cd_node *node)
{
    return node->op == CD_CONSTANT;
}

static uint16_t lower_operator(struct lowering *lowering, const struct cd_node *node, uint16_t a)
{
    const struct cd_node *right = node->operands[1];
    if (node->op == CD_EQUAL) {
        bool whole = node->operands[0]->op == CD_COUNT && is_constant(right) &&
                     right->constant == floor(right->constant);
        if (whole && lowering->program->graph.tolerance < 0.5)
            return compare(lowering, a, EQUAL, lower(lowering, right));
        return equal(lowering, a, right);
    }
    uint16_t b = right ? lower(lowering, right) : 0, result;
    switch (node->op) {
    case CD_ADD:
        result = apply(lowering, CD_I_ADD, a, b);
        for (size_t i = 2; i < 4 && node->operands[i]; i++)
            result = apply(lowering, CD_I_ADD, result, lower(lowering, node->operands[i]));
        return result;
    case CD_SUBTRACT:
    case CD_MULTIPLY:
        return apply(lowering, node->op == CD_SUBTRACT ? CD_I_SUBTRACT : CD_I_MULTIPLY, a, b);
    case CD_DIVIDE:
        result = apply(lowering, CD_I_DIVIDE, a, b);
        if (right && is_constant(right) && right->constant != 0)
            return result;
        return apply(lowering, CD_I_OR, result, compare(lowering, b, EQUAL, constant(lowering, 0)));
    case CD_MIN:
    case CD_MAX:
        result = apply(lowering, node->op == CD_MIN ? CD_I_MIN : CD_I_MAX, a, b);
        return apply(lowering, CD_I_OR, result, undefined(lowering, a));
    case CD_ABS:
        return apply(lowering, CD_I_AND, a, pattern(lowering, INT64_MAX));
    case CD_FLOOR:
        return apply(lowering, CD_I_FLOOR, 0, a);
    case CD_SELECT:
        return blend(lowering, a, b, lower(lowering, node->operands[2]));
    case CD_NOT:
        return apply(lowering, CD_I_AND_NOT, a, pattern(lowering, UINT64_MAX));
    case CD_AND:
    case CD_OR:
        return apply(lowering, node->op == CD_AND ? CD_I_AND : CD_I_OR, a, b);
    case CD_LESS:
        return compare(lowering, a, LESS, b);
    case CD_UNDEFINED:
        return undefined(lowering, a);
    default:
        lowering->failed = true;
        return 0;
    }
}

static uint16_t lower(struct lowering *lowering, const struct cd_node *node)
{
    for (size_t i = 0; i < lowering->done_count; i++)
        if (lowering->done[i].node == node)
            return lowering->done[i].step;
    uint16_t result = 0;
    if (lowering->failed)
        return result;
    if (node->op == CD_CONSTANT)
        result = constant(lowering, node->constant);
    else if (node->op == CD_TRUE || node->op == CD_FALSE)
        result = pattern(lowering, node->op == CD_TRUE ? UINT64_MAX : 0);
    else if (node->op == CD_NEIGHBOR)
        result = load(lowering, lowering->frame->offsets[node->second]);
    else if (node->op == CD_TIME)
        result = step(lowering, (struct cd_step){CD_I_POOL, {0}, CD_TIME_CONSTANT});
    else if (node->op == CD_COUNT)
        result = count(lowering, node);
    else if (node->operands[0])
        result = lower_operator(lowering, node, lower(lowering, node->operands[0]));
    lowering->failed |= !result || lowering->done_count == CD_MOST_STEPS;
    if (!lowering->failed) {
        lowering->done[lowering->done_count].node = node;
        lowering->done[lowering->done_count++].step = result;
    }
    return result;
}

/* Whether a step can only give values as cells hold them; see cd_canonical(). */
static bool is_canonical(const struct cd_listing *listing, uint16_t index, int depth)
{
    const struct cd_step *at = &listing->steps[index];
    if (at->instruction == CD_I_BLEND)
        return depth < 16 && is_canonical(listing, at->operands[1], depth + 4) &&
               is_canonical(listing, at->operands[0], depth + 1);
    return at->instruction == CD_I_LOAD ||
           (at->instruction == CD_I_POOL && listing->constants[at->detail] << 1 != 0xFFEULL << 52);
}
// NOLINTEND(misc-no-recursion)

static void finish_result(struct lowering *lowering, uint16_t result)
{
    if (!is_canonical(lowering->listing, result, 0)) {
        uint16_t capped = apply(lowering, CD_I_MIN, constant(lowering, DBL_MAX), result);
        capped = apply(lowering, CD_I_MAX, constant(lowering, -DBL_MAX), capped);
        uint16_t is_undefined = undefined(lowering, result);
        result = blend(lowering, is_undefined, constant(lowering, NAN), capped);
    }
    uint16_t before = load(lowering, (ptrdiff_t)lowering->frame->compared),
             close = near(lowering, result, before);
    lowering->listing->result = result;
    lowering->listing->same =
        apply(lowering, CD_I_OR, close, apply(lowering, CD_I_SAME_BITS, result, before));
}

/* The rules that can be reached, or 0 if there are too many or any has an effect besides its result. */
static size_t list_rules(const struct cd_program *program, uint32_t set,
                         const struct cd_rule *rules[CD_MOST_STEPS])
{
    size_t count = 0;
    for (; set != CD_NO_RULES; set = program->sets.items[set].otherwise) {
        for (uint32_t i = 0; i < program->sets.items[set].count; i++) {
            const struct cd_rule *rule = &program->rules.items[program->sets.items[set].first + i];
            if (count == CD_MOST_STEPS || rule->results.count != 1 || rule->assignments.count ||
                rule->tried_sends.count || rule->fired_sends.count)
                return 0;
            rules[count++] = rule;
            if (rule->condition->op == CD_TRUE)
                return count;
        }
    }
    return count;
}

bool cd_lower(const struct cd_program *program, uint32_t set, const struct cd_frame *frame,
              struct cd_listing *listing)
{
    const struct cd_rule *rules[CD_MOST_STEPS];
    size_t count = program->width == 1 && program->ports.count == 1 ? list_rules(program, set, rules) : 0;
    if (!count)
        return false;
    struct lowering lowering = {.program = program, .frame = frame, .listing = listing};
    listing->count = listing->constant_count = 1;
    bool sure = rules[count - 1]->condition->op == CD_TRUE, good_delays = true;
    uint16_t result = 0, delay = 0, any = 0;
    for (size_t i = count; i--;) {
        good_delays &= is_constant(rules[i]->delay) && rules[i]->delay->constant >= 0;
        uint16_t is_true = lower(&lowering, rules[i]->condition),
                 value = lower(&lowering, rules[i]->results.items[0].value[0]);
        result = result ? blend(&lowering, is_true, value, result) : value;
        if (frame->wants_delay)
            delay = delay ? blend(&lowering, is_true, lower(&lowering, rules[i]->delay), delay)
                          : lower(&lowering, rules[i]->delay);
        if (!sure)
            any = any ? apply(&lowering, CD_I_OR, any, is_true) : is_true;
    }
    if (lowering.failed || (!good_delays && !frame->wants_delay))
        return false;
    uint16_t good = good_delays ? 0 : compare(&lowering, delay, AT_LEAST, constant(&lowering, 0));
    listing->decided = good && any ? apply(&lowering, CD_I_AND, good, any) : good ? good : any;
    listing->delay = delay;
    finish_result(&lowering, result);
    return !lowering.failed;
}
