/* A small whole number, or the undefined value, as a signed byte. */
#ifndef CD_CODES_H
#define CD_CODES_H

#include "rules/lanes.h"

/* CD_UNFIT stands for every value that has no code, and no cell ever holds it. */
enum { CD_UNDEFINED_CODE = INT8_MIN, CD_LEAST_CODE = INT8_MIN + 1, CD_MOST_CODE = INT8_MAX - 1, CD_UNFIT };

struct cd_range {
    int low, high;
    bool undefined; /* it has that value too */
};

/* A negative zero has no code, as the digest tells it from 0. */
static inline int8_t cd_code_of(double value)
{
    if (!(value >= CD_LEAST_CODE && value <= CD_MOST_CODE))
        return __builtin_isnan(value) ? CD_UNDEFINED_CODE : CD_UNFIT;
    int8_t code = (int8_t)value;
    return (int8_t)(cd_bits_of(code) == cd_bits_of(value) ? code : CD_UNFIT);
}

static inline double cd_value_of(int8_t code)
{
    return code == CD_UNDEFINED_CODE ? __builtin_nan("") : code;
}

static inline bool cd_range_has(const struct cd_range *range, int code)
{
    return (code >= range->low && code <= range->high) || (code == CD_UNDEFINED_CODE && range->undefined);
}

static inline bool cd_is_test(const struct cd_node *node)
{
    return node->op >= CD_TRUE;
}

/* Gives a node its result in the batch, so that the interpreter does not look below it. A test is true where
 * the code is not 0. The codes are read up to the batch's last lane. */
static inline void cd_assume(const struct cd_batch *batch, struct cd_node *node, const int8_t *codes)
{
    node->batch = batch->id;
    node->valid = UINT64_MAX;
    if (!cd_is_test(node)) {
        double *restrict numbers = node->buffer;
        for (size_t lane = 0, lanes = batch->lanes; lane < lanes; lane++)
            numbers[lane] = cd_value_of(codes[lane]);
        node->numbers = numbers;
        return;
    }
    node->bits = 0;
    for (size_t lane = 0; lane < batch->lanes; lane++)
        node->bits |= (uint64_t)(codes[lane] != 0) << lane;
}

#endif
