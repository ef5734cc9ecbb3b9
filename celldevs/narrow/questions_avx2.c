/* Answering narrow code's questions. The lanes that ask are packed into full batches for the interpreter. */
#include "narrow/strips.h"
#include "space/draws.h"

static void assume_draw(struct cd_work *work, struct cd_node *node, size_t count)
{
    struct cd_batch *batch = &work->batch;
    uint64_t lanes = UINT64_MAX >> (CD_LANES - count);
    bool is_unit = !strcmp(node->function->name, "random");
    const double *a = is_unit ? NULL : work->lanes->numbers(batch, node->operands[0], lanes);
    const double *b = is_unit ? NULL : work->lanes->numbers(batch, node->operands[1], lanes);
    cd_draw_slots(work, node->first, batch->slot, batch->lanes, node->buffer);
    for (size_t lane = 0; !is_unit && lane < count; lane++)
        node->buffer[lane] =
            cd_apply(node->function, &(struct cd_dice){.given = node->buffer[lane]}, a[lane], b[lane]);
    node->numbers = node->buffer;
    node->batch = batch->id;
    node->valid = lanes;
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
        cd_assume(batch, question->inputs[i],
                  narrow->packed_codes + i * narrow->most_strips * CD_STRIP + first);
    for (size_t i = narrow->draws_quickly ? question->draw_count : 0; i--;)
        assume_draw(work, question->draws[i], count);
    if (question->node->op >= CD_TRUE) {
        uint64_t bits = work->lanes->bits(batch, question->node, lanes);
        memcpy(narrow->packed_codes + first / CD_OCTET, &bits, sizeof bits);
        return;
    }
    const double *numbers = work->lanes->numbers(batch, question->node, lanes);
    for (size_t lane = 0; lane < count; lane++)
        narrow->packed_codes[first + lane] = cd_code_of(numbers[lane]);
}

static size_t pack_question(struct cd_narrow *narrow, const struct cd_narrow_routine *made,
                            const struct cd_question *question, size_t strips)
{
    const uint32_t *asking = cd_column(made, question->column + CD_ASKING), *picks = narrow->picks;
    const uint32_t *slots = narrow->slots;
    uint32_t *packed = narrow->packed;
    size_t count = 0;
    for (size_t i = 0; i < strips; i++) {
        pack_slots(packed + count, slots[picks[i]], asking[picks[i]]);
        count += (size_t)__builtin_popcount(asking[picks[i]]);
    }
    for (size_t input = 0; input < question->input_count; input++) {
        const int8_t *codes = cd_column(made, question->column + CD_FIRST_INPUT + input);
        int8_t *to = narrow->packed_codes + input * narrow->most_strips * CD_STRIP;
        for (size_t i = 0; i < strips; i++) {
            pack_codes(to, codes + (size_t)picks[i] * CD_STRIP, asking[picks[i]]);
            to += __builtin_popcount(asking[picks[i]]);
        }
    }
    return count;
}

static void unpack_answers(const struct cd_narrow *narrow, const struct cd_narrow_routine *made,
                           const struct cd_question *question, size_t strips)
{
    uint32_t *asking = cd_column(made, question->column + CD_ASKING);
    void *answers = cd_column(made, question->column + CD_ANSWERS);
    const int8_t *packed = narrow->packed_codes;
    bool is_test = question->node->op >= CD_TRUE;
    for (size_t i = 0, at = 0; i < strips; i++) {
        size_t strip = narrow->picks[i];
        if (is_test) {
            uint64_t bits;
            memcpy(&bits, packed + at / CD_OCTET, sizeof bits);
            ((uint32_t *)answers)[strip] |= deposit((uint32_t)(bits >> at % CD_OCTET), asking[strip]);
            at += (size_t)__builtin_popcount(asking[strip]);
        }
        CD_EACH_BIT (lane, is_test ? 0 : asking[strip])
            ((int8_t *)answers)[strip * CD_STRIP + lane] = packed[at++];
        asking[strip] = 0;
    }
}

/* Returns whether any lane asked for the first time. */
static bool answer(struct cd_work *work, const struct cd_narrow_routine *made,
                   const struct cd_question *question)
{
    struct cd_narrow *narrow = work->narrow;
    uint32_t *restrict asking = cd_column(made, question->column + CD_ASKING);
    uint32_t *restrict answered = cd_column(made, question->column + CD_ANSWERED), any = 0;
    for (size_t i = 0, count = narrow->strip_count; i < count; i++) {
        asking[i] &= ~answered[i];
        answered[i] |= asking[i];
        any |= asking[i];
    }
    if (!any)
        return false;
    size_t strips = pick_strips(narrow->picks, asking, narrow->strip_count);
    size_t count = pack_question(narrow, made, question, strips);
    for (size_t first = 0; first < count; first += CD_LANES)
        answer_batch(work, question, first, count - first < CD_LANES ? count - first : CD_LANES);
    unpack_answers(narrow, made, question, strips);
    narrow->credit -= (double)count * question->cost;
    return true;
}

/* A test that has no answer yet is taken as false, so a lane may ask what it turns out not to need. That does
 * no harm: every node is pure. */
void cd_narrow_run(struct cd_work *work, const struct cd_narrow_routine *made)
{
    struct cd_frame *frame = made->routine.frame;
    const struct cd_question *first = made->plan.questions.items;
    size_t strips = work->narrow->strip_count, count = made->plan.questions.count;
    frame->lanes = strips * CD_STRIP;
    frame->planes = work->codes;
    frame->asked = 0;
    made->routine.run(frame);
    if (!frame->asked)
        return;
    for (bool again = true; again;) {
        again = false;
        for (size_t i = 0; i < count; i++)
            again |= answer(work, made, first + i);
        if (again)
            made->routine.run(frame);
    }
    for (size_t i = 0; i < count; i++) {
        memset(cd_column(made, first[i].column + CD_ANSWERED), 0, strips * sizeof(uint32_t));
        memset(cd_column(made, first[i].column + CD_ANSWERS), 0, strips * sizeof(uint32_t));
    }
}
