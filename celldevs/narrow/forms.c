#include "narrow/forms.h"

#include <string.h>

static const struct cd_range of_a_test = {-1, 0};

static int least(int a, int b)
{
    return a < b ? a : b;
}

static int most(int a, int b)
{
    return a > b ? a : b;
}

static struct cd_range joined(struct cd_range a, struct cd_range b)
{
    return (struct cd_range){least(a.low, b.low), most(a.high, b.high), a.undefined || b.undefined};
}

static struct cd_range range_of_code(int code)
{
    return code == CD_UNDEFINED_CODE ? (struct cd_range){0, 0, true} : (struct cd_range){code, code};
}

static bool has_codes(struct cd_range range)
{
    return range.low >= CD_LEAST_CODE && range.high <= CD_MOST_CODE;
}

// NOLINTBEGIN(misc-no-recursion): the graph's depth is bounded when it is built

/* The interpreter fills the table in, so every function and tolerance means what it does there. */
struct cd_table cd_tabulate(struct cd_forms *forms, struct cd_node *node, double *values)
{
    struct cd_node *source = cd_form_of(forms, node)->source;
    struct cd_range range = cd_form_of(forms, source)->range;
    struct cd_table table = {
        .low = range.low, .count = range.high - range.low + 1, .may_be_undefined = range.undefined};
    struct cd_batch *batch = forms->premises->batch;
    double effort = *batch->effort;
    for (int first = 0; first <= table.count; first += CD_LANES) {
        int8_t codes[CD_LANES];
        int count = least(table.count + 1 - first, CD_LANES);
        uint64_t wanted = UINT64_MAX >> (CD_LANES - count);
        for (int i = 0; i < CD_LANES; i++)
            codes[i] = (int8_t)(first + i < table.count ? range.low + first + i : CD_UNDEFINED_CODE);
        batch->id++;
        batch->lanes = CD_LANES;
        cd_assume(batch, source, codes);
        for (int i = 0, scale = cd_form_of(forms, source)->scale; scale > 1 && i < CD_LANES; i++)
            source->buffer[i] /= scale;
        const double *numbers =
            cd_is_test(node) ? NULL : forms->premises->lanes->numbers(batch, node, wanted);
        uint64_t bits = numbers ? 0 : forms->premises->lanes->bits(batch, node, wanted);
        for (int i = 0; values && numbers && i < count; i++)
            values[(uint8_t)codes[i]] = numbers[i];
        for (int i = 0; i < count; i++)
            *(first + i < table.count ? &table.codes[first + i] : &table.if_undefined) =
                (int8_t)(numbers ? cd_code_of(numbers[i]) : -(int)(bits >> i & 1));
    }
    *batch->effort = effort;
    if (!range.undefined)
        table.if_undefined = 0;
    return table;
}

struct cd_table cd_tabulate_scaled(struct cd_forms *forms, struct cd_node *node, int scale)
{
    double values[UINT8_MAX + 1] = {0};
    struct cd_table table = cd_tabulate(forms, node, values);
    for (int i = 0; i < table.count; i++)
        table.codes[i] = cd_code_of(values[(uint8_t)(table.low + i)] * scale);
    if (table.may_be_undefined)
        table.if_undefined = cd_code_of(values[(uint8_t)CD_UNDEFINED_CODE] * scale);
    return table;
}

static struct cd_range range_of_table(const struct cd_table *table)
{
    struct cd_range range = range_of_code(table->codes[0]);
    for (int i = 1; i < table->count; i++)
        range = joined(range, range_of_code(table->codes[i]));
    return table->may_be_undefined ? joined(range, range_of_code(table->if_undefined)) : range;
}

/* Tables are made only for the nodes that need one: most are parts of a larger function. */
const struct cd_form *cd_measure(struct cd_forms *forms, struct cd_node *node)
{
    struct cd_form *form = cd_form_of(forms, node);
    if (form->measured)
        return form;
    struct cd_table table = cd_tabulate(forms, node, NULL);
    form->range = range_of_table(&table);
    form->fits = has_codes(form->range);
    form->measured = true;
    return form;
}

/* The source that all the operands but the fixed ones share, if it has few enough values; or NULL. */
static struct cd_node *common_source(struct cd_forms *forms, const struct cd_node *node)
{
    struct cd_node *source = NULL;
    for (size_t i = 0; i < 4 && node->operands[i]; i++) {
        struct cd_node *other = cd_form_of(forms, node->operands[i])->source;
        if (other && source && other != source)
            return NULL;
        source = other ? other : source;
    }
    const struct cd_form *form = source ? cd_form_of(forms, source) : NULL;
    return form && (form->fits || form->scale > 1) && form->range.high - form->range.low < CD_LONGEST_TABLE
               ? source
               : NULL;
}

static bool is_question(struct cd_forms *forms, struct cd_node *test)
{
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a connective has both operands
    return cd_form_of(forms, test->op == CD_NOT ? test->operands[0] : test)->kind == CD_FOREIGN;
}

/* Whether there are instructions for a node whose operands have these ranges; and then its own. */
static bool find_range(struct cd_forms *forms, const struct cd_node *node, const struct cd_range *of,
                       struct cd_range *range)
{
    *range = joined(of[0], of[1]);
    switch (node->op) {
    case CD_ADD:
        *range = of[0];
        for (size_t i = 1; i < 4 && node->operands[i] && has_codes(*range); i++)
            *range = (struct cd_range){range->low + of[i].low, range->high + of[i].high,
                                       range->undefined || of[i].undefined};
        return has_codes(*range);
    case CD_SUBTRACT:
        *range = (struct cd_range){of[0].low - of[1].high, of[0].high - of[1].low, range->undefined};
        return has_codes(*range);
    case CD_MULTIPLY: /* a negative factor could give -0, which has no code */
        if (range->low < 0)
            return false;
        *range = (struct cd_range){0, of[0].high * of[1].high, range->undefined};
        return has_codes(*range);
    case CD_SELECT:
        *range = joined(of[1], of[2]);
        return true;
    case CD_AND:
    case CD_OR: /* `a <= b` is two tests, which as one question share their draws */
        return !is_question(forms, node->operands[0]) || !is_question(forms, node->operands[1]);
    default:
        return node->op == CD_MIN || node->op == CD_MAX || cd_is_test(node);
    }
}

static void classify_count(struct cd_forms *forms, const struct cd_node *node, struct cd_form *form)
{
    size_t neighbors = forms->lowering->program->neighbors;
    /* The interpreter cannot take it over, as it cannot read the planes. */
    if (neighbors > CD_MOST_CODE || form->asks || !cd_measure(forms, node->operands[0])->fits)
        forms->lowering->refusal = "a count does not fit";
    form->kind = CD_DIRECT;
    form->range = (struct cd_range){0, least((int)neighbors, CD_MOST_CODE)};
}

/* The range of an operand's codes when they count parts of 1 / `scale`; past the codes if they cannot. */
static struct cd_range scaled_range(struct cd_forms *forms, struct cd_node *node, int scale)
{
    const struct cd_form *form = cd_form_of(forms, node);
    if (form->kind == CD_FIXED)
        return range_of_code(cd_code_of(node->constant * scale));
    if (form->kind == CD_TABULAR) {
        struct cd_table table = cd_tabulate_scaled(forms, node, scale);
        return range_of_table(&table);
    }
    int factor = scale / form->scale;
    return form->kind == CD_FOREIGN || !factor
               ? range_of_code(CD_UNFIT)
               : (struct cd_range){form->range.low * factor, form->range.high * factor,
                                   form->range.undefined};
}

/* Such sums are exact in doubles too. Rules use them to weigh a cell against its neighbours. */
static bool classify_scaled(struct cd_forms *forms, const struct cd_node *node, struct cd_form *form,
                            int scale)
{
    struct cd_range ranges[4] = {{0}};
    for (size_t i = 0; i < 4 && node->operands[i]; i++) {
        ranges[i] = scaled_range(forms, node->operands[i], scale);
        if (!has_codes(ranges[i]))
            return false;
    }
    if (!find_range(forms, node, ranges, &form->range) ||
        form->range.high - form->range.low >= CD_LONGEST_TABLE)
        return false;
    form->kind = CD_DIRECT;
    form->scale = scale;
    return true;
}

static void classify_operation(struct cd_forms *forms, const struct cd_node *node, struct cd_form *form)
{
    struct cd_node *source = common_source(forms, node);
    if (source) {
        form->kind = CD_TABULAR;
        form->source = source;
        return;
    }
    struct cd_range ranges[4] = {{0}};
    bool all_fit = true;
    for (size_t i = 0; i < 4 && node->operands[i]; i++) {
        const struct cd_form *operand = cd_measure(forms, node->operands[i]);
        ranges[i] = operand->range;
        all_fit &= operand->fits;
    }
    form->kind = all_fit && find_range(forms, node, ranges, &form->range) ? CD_DIRECT : CD_FOREIGN;
    if (!all_fit && (node->op == CD_ADD || node->op == CD_SUBTRACT) && !classify_scaled(forms, node, form, 2))
        classify_scaled(forms, node, form, 4);
}

static void classify(struct cd_forms *forms, const struct cd_node *node, struct cd_form *form)
{
    size_t variable_plane = forms->lowering->storage->variable_plane;
    switch (node->op) {
    case CD_CONSTANT:
    case CD_TRUE:
    case CD_FALSE:
        form->source = NULL;
        form->range = range_of_code(node->op == CD_CONSTANT ? cd_code_of(node->constant) : 0);
        form->strays = !has_codes(form->range);
        break;
    case CD_NEIGHBOR:
    case CD_VARIABLE:
        form->kind = CD_DIRECT;
        form->range = forms->premises->ranges[node->first + (node->op == CD_VARIABLE ? variable_plane : 0)];
        break;
    case CD_COUNT:
        classify_count(forms, node, form);
        break;
    case CD_POSITION:
        form->kind = cd_position_plane(forms, node) ? CD_DIRECT : CD_FOREIGN;
        form->range = forms->premises->ranges[cd_position_plane(forms, node)];
        break;
    case CD_DRAW:
    case CD_TIME:
    case CD_PORT_VALUE:
        form->kind = CD_FOREIGN;
        break;
    default:
        classify_operation(forms, node, form);
    }
}

struct cd_form *cd_form_of(struct cd_forms *forms, struct cd_node *node)
{
    if (node->lowered.form)
        return &forms->items[node->lowered.form - 1];
    struct cd_form *form = &forms->items[forms->count++];
    node->lowered.form = (uint32_t)forms->count;
    *form = (struct cd_form){.source = node,
                             .scale = 1,
                             .draws = node->op == CD_DRAW,
                             .strays = node->op == CD_DIVIDE,
                             .calls = node->op == CD_CALL};
    for (size_t i = 0; i < 4 && node->operands[i]; i++) {
        const struct cd_form *operand = cd_form_of(forms, node->operands[i]);
        form->asks |= operand->asks;
        form->draws |= operand->draws;
        form->calls |= operand->calls;
        form->varies |= operand->varies;
        form->strays |= operand->strays && !cd_is_test(node) && node->op != CD_FLOOR;
    }
    classify(forms, node, form);
    form->varies |= form->kind == CD_DIRECT || form->draws || node->op == CD_POSITION;
    form->asks |= form->kind == CD_FOREIGN;
    form->range = cd_is_test(node) ? of_a_test : form->range;
    form->measured = cd_is_test(node) || form->kind != CD_TABULAR;
    form->fits = cd_is_test(node) || (form->kind != CD_FOREIGN && form->scale == 1 && has_codes(form->range));
    return form;
}
// NOLINTEND(misc-no-recursion)
