/* From a set of rules to a listing on bytes. */
#include "narrow/plan.h"
#include "narrow/tables.h"

enum { MOST_QUESTIONS = 256, PLAIN_COST = 3, SCALAR_COST = 10 };

struct narrowing {
    struct cd_lowering lowering; /* first, so that it leads to the rest */
    struct cd_forms forms;
    struct cd_plan *plan;
    size_t visits;
};

static struct cd_forms *forms_of(struct cd_lowering *lowering)
{
    return &((struct narrowing *)lowering)->forms;
}

static struct cd_plan *plan_of(struct cd_lowering *lowering)
{
    return ((struct narrowing *)lowering)->plan;
}

static size_t add_columns(struct cd_lowering *lowering, size_t count)
{
    lowering->listing->columns += count;
    return lowering->listing->columns - count;
}

static void put(struct cd_lowering *lowering, enum cd_instruction instruction, size_t column, uint32_t step)
{
    struct cd_step putting = {instruction, .detail = (int32_t)column};
    putting.operands[instruction == CD_I_PUT ? CD_A : CD_MASK] = step;
    cd_step(lowering, putting);
}

/* Each lane takes the byte that has its bit, and tests that. */
static uint32_t get_mask(struct cd_lowering *lowering, size_t column)
{
    const uint64_t ones = 0x0101010101010101;
    uint32_t bit = cd_step_pattern(lowering, 0x8040201008040201);
    uint32_t bytes = cd_step_of(lowering, CD_I_LOOK_UP,
                                cd_step(lowering, (struct cd_step){CD_I_GET_BITS, {0}, (int32_t)column}),
                                cd_step_vector(lowering, (struct cd_pattern){{0, ones, 2 * ones, 3 * ones}}));
    return cd_step_compare(lowering, cd_step_of(lowering, CD_I_AND_BITS, bytes, bit), CD_IS_EQUAL, bit);
}

// NOLINTBEGIN(misc-no-recursion): the graph's depth is bounded when it is built
static uint32_t lower(struct cd_lowering *lowering, struct cd_node *node);

/* A slow function of one byte is looked up, even if its values are not bytes. */
static struct cd_input input_of(struct narrowing *narrowing, struct cd_node *node)
{
    struct cd_input input = {node};
    if (!cd_measure(&narrowing->forms, node)->fits) {
        input.values = cd_new(narrowing->lowering.context, UINT8_MAX + 1, sizeof(double));
        cd_tabulate(&narrowing->forms, node, input.values);
    }
    return input;
}

static void find_inputs(struct narrowing *narrowing, struct cd_node *node, struct cd_question *question)
{
    struct cd_form *form = cd_form_of(&narrowing->forms, node);
    if (form->kind == CD_TABULAR && !form->asks && !form->calls) {
        node = form->source;
        form = cd_form_of(&narrowing->forms, node);
    }
    if (form->kind == CD_FIXED || form->visit == narrowing->visits)
        return;
    form->visit = narrowing->visits;
    if (!form->asks) {
        if (question->input_count == CD_MOST_INPUTS)
            narrowing->lowering.refusal = "a question has too many inputs";
        else
            question->inputs[question->input_count++] = input_of(narrowing, node);
        question->cost++;
        return;
    }
    if (node->op == CD_DRAW && node->function->is_flat && question->draw_count < CD_MOST_EARLY_DRAWS)
        question->draws[question->draw_count++] = node;
    else if (node->op == CD_DRAW)
        question->is_slow = true;
    else if (node->op == CD_POSITION || node->op == CD_PORT_VALUE || node->op == CD_CALL)
        question->cost += SCALAR_COST;
    for (size_t i = 0; i < 4 && node->operands[i]; i++)
        find_inputs(narrowing, node->operands[i], question);
}

static uint32_t ask(struct cd_lowering *lowering, struct cd_node *node)
{
    struct narrowing *narrowing = (struct narrowing *)lowering;
    struct cd_question question = {node, .cost = cd_form_of(&narrowing->forms, node)->draws ? 0 : PLAIN_COST};
    question.is_uniform = cd_is_test(node) && !cd_form_of(&narrowing->forms, node)->varies;
    narrowing->visits++;
    find_inputs(narrowing, node, &question);
    question.column = add_columns(lowering, CD_FIRST_INPUT + question.input_count);
    if (narrowing->plan->questions.count == MOST_QUESTIONS)
        lowering->refusal = "there are too many questions";
    CD_PUSH(lowering->context, narrowing->plan->questions, question);
    if (!question.is_uniform)
        put(lowering, CD_I_ASK, question.column + CD_ASKING, lowering->wanted);
    for (size_t i = 0; i < question.input_count; i++) {
        struct cd_node *input = question.inputs[i].node;
        put(lowering, CD_I_PUT, question.column + CD_FIRST_INPUT + i,
            lower(lowering,
                  question.inputs[i].values ? cd_form_of(&narrowing->forms, input)->source : input));
    }
    size_t answers = question.column + CD_ANSWERS;
    return cd_is_test(node) ? get_mask(lowering, answers)
                            : cd_step(lowering, (struct cd_step){CD_I_GET, {0}, (int32_t)answers});
}

static uint32_t step_of_table(struct cd_lowering *lowering, struct cd_node *source, struct cd_table table)
{
    uint32_t step = lower(lowering, source);
    if (!cd_is_test(source))
        return cd_step_table(lowering, &table, step);
    if (!table.codes[0] && table.codes[1] == -1)
        return cd_step_of(lowering, CD_I_AND_NOT, step, cd_step_code(lowering, -1));
    uint32_t set = cd_step_code(lowering, table.codes[0]);
    return cd_step_blend(lowering, step, set, cd_step_code(lowering, table.codes[1]));
}

/* The lanes in which an operand is undefined, joined to `others`; or 0 if there can be none. */
static uint32_t or_undefined(struct cd_lowering *lowering, uint32_t others, struct cd_node *operand)
{
    if (!cd_measure(forms_of(lowering), operand)->range.undefined)
        return others;
    uint32_t step = lower(lowering, operand);
    uint32_t lanes = cd_step_compare(lowering, step, CD_IS_EQUAL, cd_step_code(lowering, CD_UNDEFINED_CODE));
    return others ? cd_step_of(lowering, CD_I_OR, others, lanes) : lanes;
}

/* An operand's codes in parts of 1 / `scale`. Doubling saturates, and so keeps an undefined code. */
static uint32_t lower_scaled(struct cd_lowering *lowering, struct cd_node *node, int scale)
{
    const struct cd_form *form = cd_form_of(forms_of(lowering), node);
    if (scale > 1 && form->kind == CD_FIXED)
        return cd_step_code(lowering, cd_code_of(node->constant * scale));
    if (scale > 1 && form->kind == CD_TABULAR)
        return step_of_table(lowering, form->source, cd_tabulate_scaled(forms_of(lowering), node, scale));
    uint32_t step = lower(lowering, node);
    for (int done = form->scale; done < scale; done *= 2)
        step = cd_step_of(lowering, CD_I_ADD, step, step);
    return step;
}

/* Bytes have no multiplication, so the greater factor is doubled and added for each bit of the lesser. */
static uint32_t multiply(struct cd_lowering *lowering, const struct cd_node *node, const uint32_t factors[2])
{
    const int highs[] = {cd_measure(forms_of(lowering), node->operands[0])->range.high,
                         cd_measure(forms_of(lowering), node->operands[1])->range.high};
    size_t lesser = highs[1] <= highs[0];
    uint32_t doubled = factors[!lesser], product = 0;
    for (int bit = 1;; bit *= 2) {
        uint32_t code = cd_step_code(lowering, bit);
        uint32_t masked =
            highs[lesser] > 1 ? cd_step_of(lowering, CD_I_AND_BITS, factors[lesser], code) : factors[lesser];
        uint32_t term = cd_step_of(lowering, CD_I_AND_BITS,
                                   cd_step_compare(lowering, masked, CD_IS_EQUAL, code), doubled);
        product = product ? cd_step_of(lowering, CD_I_ADD, product, term) : term;
        if (2 * bit > highs[lesser])
            return product;
        doubled = cd_step_of(lowering, CD_I_ADD, doubled, doubled);
    }
}

static uint32_t lower_arithmetic(struct cd_lowering *lowering, struct cd_node *node)
{
    static const enum cd_instruction instructions[] = {
        [CD_ADD] = CD_I_ADD, [CD_SUBTRACT] = CD_I_SUBTRACT, [CD_MIN] = CD_I_MIN, [CD_MAX] = CD_I_MAX};
    int scale = cd_form_of(forms_of(lowering), node)->scale;
    uint32_t result = lower_scaled(lowering, node->operands[0], scale),
             undefined = or_undefined(lowering, 0, node->operands[0]);
    for (size_t i = 1; i < 4 && node->operands[i]; i++) {
        uint32_t next = lower_scaled(lowering, node->operands[i], scale);
        undefined = or_undefined(lowering, undefined, node->operands[i]);
        result = node->op == CD_MULTIPLY ? multiply(lowering, node, (uint32_t[]){result, next})
                                         : cd_step_of(lowering, instructions[node->op], result, next);
    }
    return undefined ? cd_step_blend(lowering, undefined, cd_step_code(lowering, CD_UNDEFINED_CODE), result)
                     : result;
}

static uint32_t lower_count(struct cd_lowering *lowering, const struct cd_node *node)
{
    uint32_t value = lower(lowering, node->operands[0]), total = cd_step_code(lowering, 0);
    for (size_t n = 0; n < lowering->program->neighbors; n++) {
        uint32_t neighbor = cd_step_load(lowering, node->first, lowering->storage->offsets[n]);
        uint32_t counts = cd_step_compare(lowering, value, CD_IS_EQUAL, neighbor);
        total = cd_step(lowering, (struct cd_step){CD_I_TALLY, {total, 0, counts}});
    }
    return total;
}

/* The side with no question goes first, so that fewer lanes ask. */
static uint32_t lower_logic(struct cd_lowering *lowering, const struct cd_node *node)
{
    bool swaps = cd_form_of(forms_of(lowering), node->operands[0])->asks &&
                 !cd_form_of(forms_of(lowering), node->operands[1])->asks;
    uint32_t first = lower(lowering, node->operands[swaps]);
    uint32_t second = cd_lower_for(lowering, first, node->op == CD_OR, node->operands[!swaps]);
    return cd_step_of(lowering, node->op == CD_OR ? CD_I_OR : CD_I_AND, first, second);
}

static uint32_t lower_comparison(struct cd_lowering *lowering, const struct cd_node *node)
{
    uint32_t a = lower(lowering, node->operands[0]), b = lower(lowering, node->operands[1]);
    if (node->op == CD_EQUAL)
        return cd_step_compare(lowering, a, CD_IS_EQUAL, b);
    uint32_t less = cd_step_compare(lowering, b, CD_IS_GREATER, a);
    uint32_t undefined = or_undefined(lowering, 0, node->operands[0]);
    return undefined ? cd_step_of(lowering, CD_I_AND_NOT, undefined, less) : less;
}

static uint32_t lower_directly(struct cd_lowering *lowering, struct cd_node *node)
{
    uint32_t first, second;
    switch (node->op) {
    case CD_NEIGHBOR:
        return cd_step_load(lowering, node->first, lowering->storage->offsets[node->second]);
    case CD_VARIABLE:
        return cd_step_load(lowering, lowering->storage->variable_plane + node->first, 0);
    case CD_POSITION:
        return cd_step_load(lowering, cd_position_plane(forms_of(lowering), node), 0);
    case CD_COUNT:
        return lower_count(lowering, node);
    case CD_SELECT:
        first = lower(lowering, node->operands[0]);
        second = cd_lower_for(lowering, first, false, node->operands[1]);
        return cd_step_blend(lowering, first, second, cd_lower_for(lowering, first, true, node->operands[2]));
    case CD_AND:
    case CD_OR:
        return lower_logic(lowering, node);
    case CD_EQUAL:
    case CD_LESS:
        return lower_comparison(lowering, node);
    case CD_UNDEFINED:
        first = or_undefined(lowering, 0, node->operands[0]);
        return first ? first : cd_step_code(lowering, 0);
    default:
        return lower_arithmetic(lowering, node);
    }
}

static uint32_t lower_anew(struct cd_lowering *lowering, struct cd_node *node, enum cd_form_kind kind)
{
    if (kind != CD_FIXED)
        return (kind == CD_TABULAR  ? step_of_table(lowering, cd_form_of(forms_of(lowering), node)->source,
                                                    cd_tabulate(forms_of(lowering), node, NULL))
                : kind == CD_DIRECT ? lower_directly(lowering, node)
                                    : ask(lowering, node));
    return node->op == CD_TRUE
               ? lowering->awake
               : cd_step_code(lowering, node->op == CD_FALSE ? 0 : cd_code_of(node->constant));
}

static uint32_t lower(struct cd_lowering *lowering, struct cd_node *node)
{
    const struct cd_form *form = cd_form_of(forms_of(lowering), node);
    struct cd_lowered *lowered = &node->lowered;
    const struct cd_step *known = &lowering->listing->steps.items[lowered->step];
    if (lowering->refusal)
        return 0;
    bool is_partial = known->partial || form->asks;
    if (lowered->step && !known->hidden && (!is_partial || cd_wants_only(lowering, lowered->wanted)))
        return lowered->step;
    lowering->shared_depth += lowered->users > 1;
    lowered->step = lower_anew(lowering, node, form->kind);
    lowering->shared_depth -= lowered->users > 1;
    lowered->wanted = lowering->wanted;
    return lowered->step;
}
// NOLINTEND(misc-no-recursion)

/* Only a rule's result may have the code CD_UNFIT. */
static uint32_t lower_value(struct cd_lowering *lowering, struct cd_node *node)
{
    const struct cd_form *form = cd_measure(forms_of(lowering), node);
    if (!form->fits && (form->strays || form->scale > 1))
        lowering->refusal = "the rules give fractions or large numbers";
    plan_of(lowering)->may_be_unfit |= !form->fits;
    return lower(lowering, node);
}

// NOLINTNEXTLINE(misc-no-recursion): the graph's depth is bounded when it is built
static uint32_t lower_delay(struct cd_lowering *lowering, struct cd_node *node)
{
    if (node->op == CD_SELECT && !lowering->refusal) {
        uint32_t chosen = lower(lowering, node->operands[0]), set = lower_delay(lowering, node->operands[1]);
        return cd_step_blend(lowering, chosen, set, lower_delay(lowering, node->operands[2]));
    }
    struct cd_plan *plan = plan_of(lowering);
    size_t code = 0;
    while (code < plan->delay_count && plan->delays[code] != node->constant)
        code++;
    if (node->op != CD_CONSTANT || !(node->constant >= 0 && node->constant < CD_LONGEST_PLAIN_DELAY) ||
        code == CD_MOST_CODE) {
        lowering->refusal = "the delays are not a few constants";
        return 0;
    }
    plan->delays[code] = node->constant;
    plan->delay_count += code == plan->delay_count;
    return cd_step_code(lowering, (int)code);
}

static void put_outcome(struct cd_lowering *lowering, const struct cd_targets *targets)
{
    const struct cd_storage *storage = lowering->storage;
    struct cd_plan *plan = plan_of(lowering);
    if (lowering->listing->may_match_none)
        put(lowering, CD_I_PUT_MASK, CD_UNMATCHED_LANES, lowering->wanted);
    if (plan->delay_count > 1)
        put(lowering, CD_I_PUT, CD_DELAY_CODES, targets->values[targets->count - 1]);
    for (size_t plane = 0; plane < targets->count - 1; plane++) {
        uint32_t value = targets->values[plane], before = targets->unchanged[plane];
        if (value == before)
            continue;
        uint32_t same = cd_step_compare(lowering, value, CD_IS_EQUAL, before);
        uint32_t differs = cd_step_of(lowering, CD_I_AND_NOT, same, lowering->awake);
        struct cd_assigned assigned = {
            (uint32_t)(plane - (plane < storage->variable_plane ? storage->compared_plane : 0)),
            add_columns(lowering, 2)};
        CD_PUSH(lowering->context, plan->assigned, assigned);
        put(lowering, CD_I_PUT_MASK, assigned.column, differs);
        put(lowering, CD_I_PUT, assigned.column + 1, value);
    }
}

const char *cd_lower_narrow(struct cd_program *program, uint32_t set, const struct cd_premises *premises,
                            struct cd_listing *listing, struct cd_plan *plan)
{
    struct narrowing narrowing = {cd_lowering_begin(program, premises->storage, listing), .plan = plan};
    struct cd_lowering *lowering = &narrowing.lowering;
    narrowing.forms = (struct cd_forms){
        lowering, premises,
        cd_resize(lowering->context, NULL, program->graph.nodes.count, sizeof(struct cd_form))};
    lowering->lowerers = (struct cd_lowerers){lower, lower_value, lower_delay};
    listing->columns = CD_FIXED_COLUMNS;
    lowering->wanted = lowering->awake = get_mask(lowering, CD_AWAKE_LANES);
    struct cd_targets targets = cd_lower_choice(lowering, set);
    put_outcome(lowering, &targets);
    cd_resize(lowering->context, narrowing.forms.items, 0, 0);
    return cd_lowering_end(lowering, &targets);
}
