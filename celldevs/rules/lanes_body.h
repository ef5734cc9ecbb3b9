/* The evaluator, compiled once for each instruction set. A node is computed when first asked for in a
 * batch, so a rule whose first test fails in every lane costs only that test. */
#include <float.h>
#include <math.h>

#include "rules/lanes.h"
#include "rules/vector.h"

// NOLINTBEGIN(misc-no-recursion): the graph's depth is bounded when it is built
#define EACH_VECTOR(i, lanes)                                                                                \
    for (size_t group = 0; group < (lanes); group += CD_LANE_GROUP)                                          \
    _Pragma("GCC unroll 4") for (size_t part = 0, i = group; part < CD_LANE_GROUP;                           \
                                 part += WIDTH, (i) += WIDTH)

#define ALL_LANES UINT64_MAX

static void compute_numbers(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted);
static void compute_bits(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted);

/* Whether the node must be computed, in which case it is made part of this batch. */
static inline bool is_needed(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted)
{
    if (node->batch >= batch->id)
        return wanted & ~node->valid;
    node->batch = batch->id;
    node->valid = 0;
    return true;
}

static inline const double *neighbor_plane(const struct cd_batch *batch, const struct cd_node *node)
{
    return batch->visible + node->first * batch->slots + batch->offsets[node->second];
}

static inline const double *numbers(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted)
{
    if (!is_needed(batch, node, wanted))
        return node->numbers;
    if (node->op == CD_NEIGHBOR && batch->dense) {
        node->valid = ALL_LANES;
        node->numbers = neighbor_plane(batch, node) + batch->base;
    } else {
        compute_numbers(batch, node, wanted);
    }
    return node->numbers;
}

static inline uint64_t bits(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted)
{
    if (is_needed(batch, node, wanted))
        compute_bits(batch, node, wanted);
    return node->bits;
}

static inline words is_undefined(vector x)
{
    return (words)(x != x); // NOLINT(misc-redundant-expression): true only of NaN
}

static inline words are_equal(vector a, vector b, vector tolerance)
{
    return ((words)(a >= b - tolerance) & (words)(a <= b + tolerance)) | (is_undefined(a) & is_undefined(b));
}

static inline vector load(const struct cd_batch *batch, const double *plane, size_t lane)
{
    return batch->dense ? AT(plane + batch->base, lane) : gather(plane, batch->slot + lane);
}

static void select_lanes(double *to, uint64_t chosen, const double *set, const double *clear, size_t lanes)
{
    EACH_VECTOR (i, lanes)
        AT(to, i) = choose(mask_of(chosen >> i), AT(set, i), AT(clear, i));
}

/* Counts are kept as integers in the low bits of 2^52, which one subtraction turns into doubles. */
static inline __attribute__((always_inline)) void count_near(const struct cd_batch *batch,
                                                             const double *plane, double value, double *to,
                                                             bool dense, size_t vectors)
{
    const vector low = splat(value - batch->tolerance), high = splat(value + batch->tolerance),
                 zero = splat(0x1p52);
    for (size_t first = 0; first < batch->lanes; first += vectors * WIDTH) {
        words counts[8];
        _Pragma("GCC unroll 8") for (size_t v = 0; v < vectors; v++) counts[v] = (words)zero;
        for (size_t n = 0; n < batch->neighbors; n++) {
            const double *shifted = plane + batch->offsets[n];
            _Pragma("GCC unroll 8") for (size_t v = 0; v < vectors; v++)
            {
                size_t lane = first + v * WIDTH;
                vector x = dense ? AT(shifted + batch->base, lane) : gather(shifted, batch->slot + lane);
                counts[v] -= (words)(x >= low) & (words)(x <= high);
            }
        }
        _Pragma("GCC unroll 8") for (size_t v = 0; v < vectors; v++) AT(to, first + v * WIDTH) =
            (vector)counts[v] - zero;
    }
}

static void count(const struct cd_batch *batch, const struct cd_node *node, const double *values)
{
    const double *plane = batch->visible + node->first * batch->slots;
    const struct cd_node *operand = node->operands[0];
    if (operand->op == CD_CONSTANT && !isnan(operand->constant)) {
        if (batch->dense)
            count_near(batch, plane, operand->constant, node->buffer, true, 8);
        else
            count_near(batch, plane, operand->constant, node->buffer, false, CD_LANE_GROUP / WIDTH);
        return;
    }
    const vector tolerance = splat(batch->tolerance), zero = splat(0x1p52);
    for (size_t i = 0; i < batch->lanes; i += WIDTH) {
        words counted = (words)zero;
        for (size_t n = 0; n < batch->neighbors; n++)
            counted -= are_equal(load(batch, plane + batch->offsets[n], i), AT(values, i), tolerance);
        AT(node->buffer, i) = (vector)counted - zero;
    }
}

static void add(double *to, const double *const in[4], size_t lanes)
{
    const double *a = in[0], *b = in[1], *c = in[2], *d = in[3];
    if (d) {
        EACH_VECTOR (i, lanes)
            AT(to, i) = AT(a, i) + AT(b, i) + AT(c, i) + AT(d, i);
    } else if (c) {
        EACH_VECTOR (i, lanes)
            AT(to, i) = AT(a, i) + AT(b, i) + AT(c, i);
    } else {
        EACH_VECTOR (i, lanes)
            AT(to, i) = AT(a, i) + AT(b, i);
    }
}

static void arithmetic(enum cd_op op, double *to, const double *a, const double *b, size_t lanes)
{
    switch (op) {
    case CD_SUBTRACT:
        EACH_VECTOR (i, lanes)
            AT(to, i) = AT(a, i) - AT(b, i);
        break;
    case CD_MULTIPLY:
        EACH_VECTOR (i, lanes)
            AT(to, i) = AT(a, i) * AT(b, i);
        break;
    case CD_DIVIDE: /* a lane of all ones is a NaN */
        EACH_VECTOR (i, lanes)
            AT(to, i) = (vector)((words)(AT(a, i) / AT(b, i)) | (words)(AT(b, i) == splat(0)));
        break;
    case CD_MIN:
        EACH_VECTOR (i, lanes)
            AT(to, i) = choose((words)(AT(a, i) < AT(b, i)) | is_undefined(AT(a, i)), AT(a, i), AT(b, i));
        break;
    case CD_MAX:
        EACH_VECTOR (i, lanes)
            AT(to, i) = choose((words)(AT(a, i) > AT(b, i)) | is_undefined(AT(a, i)), AT(a, i), AT(b, i));
        break;
    case CD_ABS:
        EACH_VECTOR (i, lanes)
            AT(to, i) = (vector)((words)AT(a, i) & INT64_MAX);
        break;
    default:
        EACH_VECTOR (i, lanes)
            AT(to, i) = round_down(AT(a, i));
    }
}

static void compute_select(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted)
{
    struct cd_node *condition = node->operands[0], *set = node->operands[1], *clear = node->operands[2];
    wanted |= node->valid;
    uint64_t chosen = bits(batch, condition, wanted) & wanted;
    const double *if_set = chosen ? numbers(batch, set, chosen) : node->buffer;
    const double *if_clear = wanted & ~chosen ? numbers(batch, clear, wanted & ~chosen) : node->buffer;
    select_lanes(node->buffer, chosen, if_set, if_clear, batch->lanes);
    node->valid = wanted;
}

/* These cost too much to compute for lanes that nobody asked about. */
static void compute_scalar(const struct cd_batch *batch, struct cd_node *node, const double *a,
                           const double *b, uint64_t wanted)
{
    CD_EACH_BIT (lane, wanted & ~node->valid) {
        double x = a ? a[lane] : 0, y = b ? b[lane] : 0;
        node->buffer[lane] = node->op == CD_CALL ? cd_apply(node->function, NULL, x, y)
                                                 : batch->ask_cell(batch, node, lane, x, y);
    }
    *batch->effort += CD_CALL_EFFORT * __builtin_popcountll(wanted & ~node->valid);
    node->valid |= wanted;
}

/* Invariant: a lane that is valid keeps its value for the rest of the batch. */
static void compute_numbers(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted)
{
    double *to = node->buffer;
    size_t lanes = batch->lanes;
    node->numbers = to;
    if (node->op == CD_NEIGHBOR) {
        const double *plane = neighbor_plane(batch, node);
        EACH_VECTOR (i, lanes)
            AT(to, i) = gather(plane, batch->slot + i);
        node->valid = ALL_LANES;
        return;
    }
    if (node->op == CD_SELECT) {
        compute_select(batch, node, wanted);
        return;
    }
    const double *in[4] = {0};
    uint64_t valid = ALL_LANES;
    for (size_t i = 0; i < 4 && node->operands[i]; i++) {
        in[i] = numbers(batch, node->operands[i], wanted);
        valid &= node->operands[i]->valid;
    }
    switch (node->op) {
    case CD_VARIABLE: /* always a copy: the rule may assign to the plane before it is done with this */
        EACH_VECTOR (i, lanes)
            AT(to, i) = load(batch, batch->variables + node->first * batch->slots, i);
        break;
    case CD_TIME:
        EACH_VECTOR (i, lanes)
            AT(to, i) = splat(batch->time);
        break;
    case CD_COUNT:
        count(batch, node, in[0]);
        break;
    case CD_ADD:
        add(to, in, lanes);
        break;
    case CD_CALL:
    case CD_DRAW:
    case CD_POSITION:
    case CD_PORT_VALUE:
        compute_scalar(batch, node, in[0], in[1], wanted);
        return;
    default:
        arithmetic(node->op, to, in[0], in[1], lanes);
    }
    node->valid = valid;
}

static uint64_t compare(const struct cd_batch *batch, const struct cd_node *node, const double *a,
                        const double *b)
{
    uint64_t result = 0;
    const vector tolerance = splat(batch->tolerance);
    if (node->op == CD_UNDEFINED) {
        EACH_VECTOR (i, batch->lanes)
            result |= bits_of(is_undefined(AT(a, i))) << i;
    } else if (node->op == CD_LESS) {
        EACH_VECTOR (i, batch->lanes)
            result |= bits_of((words)(AT(a, i) < AT(b, i))) << i;
    } else if (node->operands[1]->op == CD_CONSTANT) {
        const vector low = AT(b, 0) - tolerance, high = AT(b, 0) + tolerance;
        EACH_VECTOR (i, batch->lanes)
            result |= bits_of((words)(AT(a, i) >= low) & (words)(AT(a, i) <= high)) << i;
    } else {
        EACH_VECTOR (i, batch->lanes)
            result |= bits_of(are_equal(AT(a, i), AT(b, i), tolerance)) << i;
    }
    return result;
}

static void compute_bits(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted)
{
    struct cd_node *left = node->operands[0], *right = node->operands[1];
    if (node->op > CD_OR) {
        const double *a = numbers(batch, left, wanted), *b = right ? numbers(batch, right, wanted) : a;
        node->bits = compare(batch, node, a, b);
        node->valid = left->valid & (right ? right->valid : ALL_LANES);
        return;
    }
    wanted |= node->valid;
    uint64_t first = bits(batch, left, wanted);
    if (node->op == CD_NOT) {
        node->bits = ~first;
        node->valid = left->valid;
        return;
    }
    uint64_t undecided = wanted & (node->op == CD_AND ? first : ~first);
    node->bits = undecided ? (first & ~undecided) | (bits(batch, right, undecided) & undecided) : first;
    node->valid = wanted;
}

static const double *numbers_entry(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted)
{
    return numbers(batch, node, wanted);
}

static uint64_t bits_entry(const struct cd_batch *batch, struct cd_node *node, uint64_t wanted)
{
    return bits(batch, node, wanted);
}

static uint64_t settle(const struct cd_batch *batch, double *to, const double *results, const double *plane)
{
    const vector tolerance = splat(batch->tolerance);
    const double *old = plane + batch->base;
    size_t lanes = batch->lanes;
    double gathered[CD_LANES];
    if (!batch->dense) {
        EACH_VECTOR (i, lanes)
            AT(gathered, i) = gather(plane, batch->slot + i);
        old = gathered;
    }
    /* Results are nearly always finite, and then need neither mending nor the test for two NaNs. */
    uint64_t same = 0;
    words finite = mask_of(ALL_LANES);
    EACH_VECTOR (i, lanes) {
        vector x = AT(results, i), before = AT(old, i);
        finite &= (words)((vector)((words)x & INT64_MAX) <= splat(DBL_MAX));
        same |= bits_of((words)(x >= before - tolerance) & (words)(x <= before + tolerance)) << i;
        AT(to, i) = x;
    }
    if (bits_of(finite) == (1 << WIDTH) - 1)
        return ~same;
    same = 0;
    EACH_VECTOR (i, lanes) {
        vector x = choose(is_undefined(AT(to, i)), splat(NAN), AT(to, i));
        x = choose((words)(x > splat(DBL_MAX)), splat(DBL_MAX),
                   choose((words)(x < splat(-DBL_MAX)), splat(-DBL_MAX), x));
        same |= bits_of(are_equal(x, AT(old, i), tolerance)) << i;
        AT(to, i) = x;
    }
    return ~same;
}
// NOLINTEND(misc-no-recursion)
