/* Answering narrow code's questions. The lanes that ask are packed into full batches for the interpreter. */
#include <math.h>

#include "narrow/packing.h"
#include "space/draws.h"

static void assume_numbers(const struct cd_batch *batch, struct cd_node *node, uint64_t lanes)
{
    node->numbers = node->buffer;
    node->batch = batch->id;
    node->valid = lanes;
}

static void assume_input(const struct cd_batch *batch, const struct cd_input *input, const int8_t *codes)
{
    if (!input->values) {
        cd_assume(batch, input->node, codes);
        return;
    }
    for (size_t lane = 0; lane < batch->lanes; lane++)
        input->node->buffer[lane] = input->values[(uint8_t)codes[lane]];
    assume_numbers(batch, input->node, UINT64_MAX);
}

static inline vector uniform(vector unit, vector low, vector high)
{
    return choose((words)(low > high), splat(NAN), low + (high - low) * unit);
}

/* What the flat distributions make of their units. */
static void scale_units(const struct cd_node *node, const double *a, const double *b, size_t lanes)
{
    double *units = node->buffer;
    ptrdiff_t which = node->function - cd_distributions;
    for (size_t i = 0; i < lanes; i += WIDTH)
        AT(units, i) = which == CD_UNIFORM   ? uniform(AT(units, i), AT(a, i), AT(b, i))
                       : which == CD_RANDINT ? uniform(AT(units, i), splat(0), AT(a, i))
                                             : choose((words)(AT(units, i) < 0.5), splat(-1), splat(1));
    for (size_t i = 0; which == CD_RANDINT && i < lanes; i++)
        units[i] = rint(units[i]);
}

static void assume_draw(struct cd_work *work, struct cd_node *node, size_t count)
{
    const struct cd_batch *batch = &work->batch;
    uint64_t lanes = UINT64_MAX >> (CD_LANES - count);
    cd_draw_slots(work, node->first, batch->slot, count, node->buffer);
    if (node->function != &cd_distributions[CD_RANDOM]) {
        const double *a = work->lanes->numbers(batch, node->operands[0], lanes);
        scale_units(node, a, work->lanes->numbers(batch, node->operands[1], lanes), batch->lanes);
    }
    assume_numbers(batch, node, lanes);
}

/* For the packed lanes from `first`. The answers, as bits or as codes, take the place of the first input's.
 */
static void answer_batch(struct cd_work *work, const struct cd_question *question, size_t first, size_t count)
{
    struct cd_narrow *narrow = work->narrow;
    struct cd_batch *batch = &work->batch;
    uint64_t lanes = UINT64_MAX >> (CD_LANES - count);
    memcpy(batch->slot, narrow->packed + first, sizeof batch->slot);
    cd_close_gathered(batch, count);
    batch->id++;
    for (size_t i = 0; i < question->input_count; i++)
        assume_input(batch, &question->inputs[i], narrow->packed_codes + i * narrow->most_lanes + first);
    for (size_t i = narrow->draws_quickly ? question->draw_count : 0; i--;)
        assume_draw(work, question->draws[i], count);
    if (cd_is_test(question->node)) {
        uint64_t bits = work->lanes->bits(batch, question->node, lanes);
        memcpy(narrow->packed_codes + first / CD_OCTET, &bits, sizeof bits);
        return;
    }
    const double *numbers = work->lanes->numbers(batch, question->node, lanes);
    for (size_t lane = 0; lane < count; lane++)
        narrow->packed_codes[first + lane] = cd_code_of(numbers[lane]);
}

static size_t pack_question(struct cd_narrow *narrow, const struct cd_narrow_routine *made,
                            const struct cd_question *question)
{
    const uint8_t *asking = cd_column(made, question->column + CD_ASKING);
    size_t inputs = question->column + CD_FIRST_INPUT;
    for (size_t i = 1; i < question->input_count; i++)
        cd_pack_codes(narrow, asking, cd_column(made, inputs + i),
                      narrow->packed_codes + i * narrow->most_lanes);
    return cd_pack_slots(narrow, asking, question->input_count ? cd_column(made, inputs) : NULL,
                         narrow->packed, narrow->packed_codes);
}

static void unpack_answers(const struct cd_narrow *narrow, const struct cd_narrow_routine *made,
                           const struct cd_question *question)
{
    uint32_t *asking = cd_column(made, question->column + CD_ASKING);
    void *answers = cd_column(made, question->column + CD_ANSWERS);
    const int8_t *packed = narrow->packed_codes;
    bool is_test = cd_is_test(question->node);
    for (size_t turn = 0, at = 0; turn < narrow->turns; turn++) {
        if (is_test) {
            uint64_t bits;
            memcpy(&bits, packed + at / CD_OCTET, sizeof bits);
            ((uint32_t *)answers)[turn] |= deposit((uint32_t)(bits >> at % CD_OCTET), asking[turn]);
            at += (size_t)__builtin_popcount(asking[turn]);
        }
        CD_EACH_BIT (lane, is_test ? 0 : asking[turn])
            ((int8_t *)answers)[turn * CD_BYTE_LANES + lane] = packed[at++];
        asking[turn] = 0;
    }
}

/* Returns whether any lane asked for the first time. */
static bool answer(struct cd_work *work, const struct cd_narrow_routine *made,
                   const struct cd_question *question)
{
    struct cd_narrow *narrow = work->narrow;
    uint32_t *restrict asking = cd_column(made, question->column + CD_ASKING);
    uint32_t *restrict answered = cd_column(made, question->column + CD_ANSWERED), any = 0;
    for (size_t i = 0, count = narrow->turns; i < count; i++) {
        asking[i] &= ~answered[i];
        answered[i] |= asking[i];
        any |= asking[i];
    }
    if (!any)
        return false;
    size_t count = pack_question(narrow, made, question);
    for (size_t first = 0; first < count; first += CD_LANES)
        answer_batch(work, question, first, count - first < CD_LANES ? count - first : CD_LANES);
    unpack_answers(narrow, made, question);
    narrow->credit -= (double)count * question->cost;
    return true;
}

static void answer_uniformly(struct cd_work *work, const struct cd_narrow_routine *made,
                             const struct cd_question *question)
{
    work->batch.slot[0] = work->narrow->list.slots[0];
    uint64_t lane = cd_close_gathered(&work->batch, 1);
    work->batch.id++;
    bool is_true = work->lanes->bits(&work->batch, question->node, lane) & lane;
    memset(cd_column(made, question->column + CD_ANSWERS), is_true ? UINT8_MAX : 0,
           work->narrow->turns * sizeof(uint32_t));
}

static size_t count_true(const struct cd_narrow_routine *made, const struct cd_question *question,
                         size_t turns)
{
    const uint32_t *answers = cd_column(made, question->column + CD_ANSWERS);
    size_t count = 0;
    for (size_t turn = 0; cd_is_test(question->node) && turn < turns; turn++)
        count += (size_t)__builtin_popcount(answers[turn]);
    return count;
}

/* A test that has no answer yet is taken as false, so a lane may ask what it turns out not to need. That does
 * no harm, as every node is pure. But a slow question waits until those before it are settled, and so do all
 * once many answers may be in vain. Returns whether it answered any. */
static bool answer_round(struct cd_work *work, const struct cd_narrow_routine *made)
{
    enum { IN_VAIN_A_CELL = 2 };
    const size_t turns = work->narrow->turns, most_in_vain = IN_VAIN_A_CELL * work->narrow->list.cells;
    const struct cd_question *question = made->plan.questions.items;
    size_t in_vain = 0;
    bool any = false;
    for (size_t later = made->plan.questions.count; later--; question++) {
        if (any && (question->is_slow || in_vain > most_in_vain)) {
            memset(cd_column(made, question->column + CD_ASKING), 0, turns * sizeof(uint32_t));
        } else if (answer(work, made, question)) {
            any = true;
            in_vain += later ? later * count_true(made, question, turns) : 0;
        }
    }
    return any;
}

void cd_narrow_run(struct cd_work *work, const struct cd_narrow_routine *made)
{
    struct cd_frame *frame = made->routine.frame;
    const struct cd_question *first = made->plan.questions.items;
    size_t turns = work->narrow->turns, count = made->plan.questions.count;
    frame->lanes = turns * CD_BYTE_LANES;
    frame->planes = work->codes;
    frame->asked = 0;
    for (size_t i = 0; i < count; i++)
        if (first[i].is_uniform)
            answer_uniformly(work, made, first + i);
    made->routine.run(frame);
    if (!frame->asked)
        return;
    while (answer_round(work, made))
        made->routine.run(frame);
    for (size_t i = 0; i < count; i++) {
        memset(cd_column(made, first[i].column + CD_ANSWERED), 0, turns * sizeof(uint32_t));
        memset(cd_column(made, first[i].column + CD_ANSWERS), 0, turns * sizeof(uint32_t));
    }
}
