#include "narrow/tables.h"

#include <string.h>

enum { PIECE = 16 };

static int8_t code_at(const struct cd_table *table, int source)
{
    int place = source - table->low;
    return table->codes[place < 0 ? 0 : place < table->count ? place : table->count - 1];
}

/* A look-up gives 0 below its piece and repeats above it, so each piece holds what it differs by from the one
 * before. An undefined source is below them all. */
static uint32_t look_up(struct cd_lowering *lowering, const struct cd_table *table, uint32_t source)
{
    int high = table->low + table->count - 1, start = table->low >= 0 && high < PIECE ? 0 : table->low;
    uint32_t result = table->if_undefined ? cd_step_code(lowering, table->if_undefined) : 0;
    for (int first = start; first <= high; first += PIECE) {
        int8_t codes[2 * PIECE];
        int any = 0;
        for (int i = 0; i < PIECE; i++)
            any |= codes[i] = codes[PIECE + i] =
                (int8_t)(code_at(table, first + i) ^
                         (first > start ? code_at(table, first + i - PIECE) : table->if_undefined));
        if (!any)
            continue;
        struct cd_pattern pattern;
        memcpy(&pattern, codes, sizeof pattern);
        uint32_t place =
            first ? cd_step_of(lowering, CD_I_SUBTRACT, source, cd_step_code(lowering, first)) : source;
        uint32_t piece = cd_step_of(lowering, CD_I_LOOK_UP, cd_step_vector(lowering, pattern), place);
        result = result ? cd_step_of(lowering, CD_I_XOR_BITS, piece, result) : piece;
    }
    return result ? result : cd_step_code(lowering, 0);
}

/* Some tables are a single instruction, however long they are. */
uint32_t cd_step_table(struct cd_lowering *lowering, const struct cd_table *table, uint32_t source)
{
    int trues = 0, falses = 0, first_true = 0, offset = table->codes[0] - table->low;
    bool is_shift = (!table->may_be_undefined || (!offset && table->if_undefined == CD_UNDEFINED_CODE)) &&
                    offset >= CD_LEAST_CODE && offset <= CD_MOST_CODE;
    for (int i = table->count; i--;) {
        trues += table->codes[i] == -1;
        falses += !table->codes[i];
        first_true = table->codes[i] == -1 ? table->low + i : first_true;
        is_shift &= table->codes[i] == table->low + i + offset && table->codes[i] != CD_UNDEFINED_CODE;
    }
    bool is_mask = trues && trues + falses == table->count && !table->if_undefined;
    if (is_shift)
        return offset ? cd_step_of(lowering, CD_I_ADD, source, cd_step_code(lowering, offset)) : source;
    if (is_mask && trues == 1)
        return cd_step_compare(lowering, source, CD_IS_EQUAL, cd_step_code(lowering, first_true));
    if (is_mask && first_true + trues == table->low + table->count)
        return cd_step_compare(lowering, source, CD_IS_GREATER, cd_step_code(lowering, first_true - 1));
    return look_up(lowering, table, source);
}
