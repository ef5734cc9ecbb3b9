/* Functions and draws as steps. Those with no exact form in vector instructions are calls. */
#include <math.h>
#include <string.h>

#include "native/lowering.h"

static bool is(const struct cd_node *node, const char *name)
{
    return !strcmp(node->function->name, name);
}

static uint32_t call(struct cd_lowering *lowering, struct cd_node *node, uint32_t a, uint32_t b,
                     uint32_t lanes)
{
    if (!node->lowered.call) {
        CD_PUSH(lowering->context, lowering->listing->calls, node);
        node->lowered.call = (uint32_t)lowering->listing->calls.count;
    }
    return cd_step(lowering, (struct cd_step){CD_I_CALL, {a, b, lanes}, (int32_t)node->lowered.call - 1});
}

static uint32_t is_zero(struct cd_lowering *lowering, uint32_t a)
{
    return cd_step_compare(lowering, a, CD_IS_EQUAL, cd_step_constant(lowering, 0));
}

/* Exact; and NaN of an infinity, which is no whole number. */
static uint32_t off_whole(struct cd_lowering *lowering, uint32_t a)
{
    return cd_step_of(lowering, CD_I_SUBTRACT, a, cd_step_round(lowering, a, CD_TO_EVEN));
}

uint32_t cd_lower_test(struct cd_lowering *lowering, struct cd_node *node)
{
    if (is(node, "isprime"))
        return 0;
    uint32_t a = cd_lower_node(lowering, node->operands[0]), half = cd_step_constant(lowering, 0.5);
    if (is(node, "isint"))
        return is_zero(lowering, off_whole(lowering, a));
    uint32_t halved = cd_step_of(lowering, CD_I_MULTIPLY, a, half);
    if (is(node, "odd") && cd_gives_whole(lowering, node->operands[0]))
        return cd_step_compare(lowering, cd_step_round(lowering, halved, CD_DOWNWARD), CD_IS_LESS, halved);
    uint32_t off = off_whole(lowering, halved);
    return is(node, "even") ? is_zero(lowering, off)
                            : cd_step_compare(lowering, cd_step_size(lowering, off), CD_IS_EQUAL, half);
}

static uint32_t with_sign_of(struct cd_lowering *lowering, uint32_t size, uint32_t signed_number)
{
    uint32_t sign = cd_step_of(lowering, CD_I_AND_BITS, signed_number, cd_step_constant(lowering, -0.0));
    return cd_step_of(lowering, CD_I_OR_BITS, size, sign);
}

/* The lanes in which a number that is not negative is whole, and small enough for exact products. */
static uint32_t is_small_whole(struct cd_lowering *lowering, uint32_t a)
{
    uint32_t capped = cd_step_of(lowering, CD_I_MIN, a, cd_step_constant(lowering, 0x1p31));
    return cd_step_compare(lowering, cd_step_round(lowering, capped, CD_TO_EVEN), CD_IS_EQUAL, a);
}

/* Models mostly take digits from small whole numbers, and only the other lanes need the call. */
static uint32_t remainder_of(struct cd_lowering *lowering, struct cd_node *node, uint32_t a, uint32_t b)
{
    const struct cd_node *divisor = node->operands[1];
    uint32_t size = cd_step_size(lowering, a), easy = is_small_whole(lowering, size);
    if (divisor->op != CD_CONSTANT || !(divisor->constant >= 1 && divisor->constant <= 0x1p31) ||
        divisor->constant != floor(divisor->constant)) {
        easy = cd_step_of(lowering, CD_I_AND, easy, is_small_whole(lowering, b));
        easy = cd_step_of(lowering, CD_I_AND, easy,
                          cd_step_compare(lowering, b, CD_IS_AT_LEAST, cd_step_constant(lowering, 1)));
    }
    uint32_t times = cd_step_round(lowering, cd_step_of(lowering, CD_I_DIVIDE, size, b), CD_DOWNWARD);
    uint32_t rest = cd_step_of(lowering, CD_I_SUBTRACT, size, cd_step_of(lowering, CD_I_MULTIPLY, times, b));
    rest = with_sign_of(lowering, rest, a);
    /* Undefined neighbours are common, and the steps above pass NaN on. */
    easy = cd_step_of(lowering, CD_I_OR, easy, cd_step_undefined(lowering, a));
    return cd_step_blend(lowering, easy, rest,
                         call(lowering, node, a, b, cd_wanted_of(lowering, easy, true)));
}

/* a * a - square, from halves of `a` whose products are exact, or too small to matter. */
static uint32_t error_of_square(struct cd_lowering *lowering, uint32_t a, uint32_t square)
{
    uint32_t high = cd_step_of(lowering, CD_I_AND_BITS, a, cd_step_pattern(lowering, UINT64_MAX << 27));
    uint32_t low = cd_step_of(lowering, CD_I_SUBTRACT, a, high);
    uint32_t rest = cd_step_of(lowering, CD_I_MULTIPLY, low, cd_step_of(lowering, CD_I_ADD, a, high));
    uint32_t most = cd_step_of(lowering, CD_I_MULTIPLY, high, high);
    return cd_step_of(lowering, CD_I_ADD, cd_step_of(lowering, CD_I_SUBTRACT, most, square), rest);
}

/* pow() is not always the rounded product. In this range glibc's differs from it only where the exact square
 * is within 0.011 of a last place from a tie, so lanes within 0.017 get the call: one in thirty, and none
 * that is exact. */
static uint32_t square_of(struct cd_lowering *lowering, struct cd_node *node, uint32_t a, uint32_t two)
{
    uint32_t square = cd_step_of(lowering, CD_I_MULTIPLY, a, a), error = error_of_square(lowering, a, square);
    uint32_t stretched = cd_step_of(lowering, CD_I_MULTIPLY, error, cd_step_constant(lowering, 1.035));
    uint32_t easy =
        cd_step_compare(lowering, cd_step_of(lowering, CD_I_ADD, square, stretched), CD_IS_EQUAL, square);
    easy = cd_step_of(lowering, CD_I_AND, easy, cd_step_within(lowering, square, 0x1p-200, 0x1p200));
    easy = cd_step_of(lowering, CD_I_OR, easy, is_zero(lowering, a));
    easy = cd_step_of(lowering, CD_I_OR, easy, cd_step_undefined(lowering, a));
    return cd_step_blend(lowering, easy, square,
                         call(lowering, node, a, two, cd_wanted_of(lowering, easy, true)));
}

static uint32_t fractional(struct cd_lowering *lowering, uint32_t a)
{
    uint32_t size = cd_step_size(lowering, a);
    uint32_t part = cd_step_of(lowering, CD_I_SUBTRACT, size, cd_step_round(lowering, size, CD_TOWARD_ZERO));
    part = with_sign_of(lowering, part, a);
    uint32_t infinite = cd_step_compare(lowering, size, CD_IS_EQUAL, cd_step_constant(lowering, INFINITY));
    return cd_step_blend(lowering, infinite, cd_step_constant(lowering, 0), part);
}

static uint32_t sign(struct cd_lowering *lowering, uint32_t a)
{
    uint32_t unit = with_sign_of(lowering, cd_step_constant(lowering, 1), a);
    unit = cd_step_blend(lowering, is_zero(lowering, a), cd_step_constant(lowering, 0), unit);
    return cd_step_blend(lowering, cd_step_undefined(lowering, a), a, unit);
}

static uint32_t uniform(struct cd_lowering *lowering, uint32_t unit, uint32_t low, uint32_t high)
{
    uint32_t scaled =
        cd_step_of(lowering, CD_I_MULTIPLY, cd_step_of(lowering, CD_I_SUBTRACT, high, low), unit);
    uint32_t drawn = cd_step_of(lowering, CD_I_ADD, low, scaled);
    uint32_t reversed = cd_step_compare(lowering, high, CD_IS_LESS, low);
    return cd_step_blend(lowering, reversed, cd_step_constant(lowering, NAN), drawn);
}

/* The stream's first number in (0, 1). The call is for where the caller has not drawn it beforehand. */
static uint32_t draw_unit(struct cd_lowering *lowering, struct cd_node *node)
{
    struct cd_listing *listing = lowering->listing;
    uint32_t unit = call(lowering, node, 0, 0, lowering->wanted), early = 0;
    while (early < listing->early_count && listing->early_draws[early] != node->lowered.call - 1)
        early++;
    if (!lowering->storage->draws_early || early == CD_MOST_EARLY_DRAWS)
        return unit;
    listing->early_draws[early] = node->lowered.call - 1;
    listing->early_count += early == listing->early_count;
    if (lowering->storage->scouts) {
        uint32_t *scouted = &lowering->scouted[early];
        if (!listing->steps.items[lowering->wanted].partial)
            *scouted =
                *scouted ? cd_step_of(lowering, CD_I_OR, *scouted, lowering->wanted) : lowering->wanted;
        return unit;
    }
    uint32_t drawn = cd_step(lowering, (struct cd_step){CD_I_GET, {0}, CD_DRAWN_COLUMN + (int32_t)early});
    uint32_t lanes = cd_wanted_of(lowering, is_zero(lowering, drawn), false);
    return cd_step_blend(lowering, lanes, call(lowering, node, 0, 0, lanes), drawn);
}

static uint32_t from_one_unit(struct cd_lowering *lowering, struct cd_node *node, uint32_t a, uint32_t b)
{
    uint32_t unit = draw_unit(lowering, node);
    if (is(node, "uniform"))
        return uniform(lowering, unit, a, b);
    if (is(node, "randint"))
        return cd_step_round(lowering, uniform(lowering, unit, cd_step_constant(lowering, 0), a), CD_TO_EVEN);
    if (is(node, "random"))
        return unit;
    uint32_t low = cd_step_compare(lowering, unit, CD_IS_LESS, cd_step_constant(lowering, 0.5));
    uint32_t minus_one = cd_step_constant(lowering, -1);
    return cd_step_blend(lowering, low, minus_one, cd_step_constant(lowering, 1));
}

uint32_t cd_lower_function(struct cd_lowering *lowering, struct cd_node *node)
{
    uint32_t a = cd_lower_node(lowering, node->operands[0]), b = cd_lower_node(lowering, node->operands[1]);
    if (node->function->is_flat)
        return from_one_unit(lowering, node, a, b);
    if (is(node, "sqrt"))
        return cd_step_of(lowering, CD_I_ROOT, 0, a);
    if (is(node, "round") || is(node, "truncupper"))
        return cd_step_round(lowering, a, is(node, "round") ? CD_TO_EVEN : CD_UPWARD);
    if (is(node, "remainder"))
        return remainder_of(lowering, node, a, b);
    if (is(node, "power") && node->operands[1]->op == CD_CONSTANT && node->operands[1]->constant == 2)
        return square_of(lowering, node, a, b);
    if (is(node, "fractional"))
        return fractional(lowering, a);
    if (is(node, "sign"))
        return sign(lowering, a);
    return call(lowering, node, a, node->function->arity > 1 ? b : 0, lowering->wanted);
}
