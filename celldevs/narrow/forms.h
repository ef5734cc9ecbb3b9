/* How each node of the rules can be computed on bytes, given the ranges of the planes. */
#ifndef CD_FORMS_H
#define CD_FORMS_H

#include "narrow/plan.h"
#include "native/lowering.h"

enum cd_form_kind {
    CD_FIXED,
    CD_TABULAR, /* any function of one other node, its source, which is DIRECT or a FOREIGN test */
    CD_DIRECT,  /* it has instructions, and its operands fit */
    CD_FOREIGN  /* only the interpreter can do it */
};

struct cd_form {
    enum cd_form_kind kind;
    struct cd_node *source; /* itself, unless it is FIXED or TABULAR */
    struct cd_range range;  /* from -1 to 0 for a test. This and `fits` hold once it is measured. */
    bool measured, fits;
    bool asks, draws; /* it has a FOREIGN node in it; it has a draw */
    bool strays;      /* it divides, or has a constant with no code, and does not then round */
    bool varies;      /* from cell to cell */
    bool calls;       /* it has a function with no instruction */
    int scale; /* over 1 for a DIRECT sum of halves or quarters, whose codes and range count those. It does
                  not fit. */
    size_t visit;
};

struct cd_forms {
    struct cd_lowering *lowering;
    const struct cd_premises *premises;
    struct cd_form *items; /* with room for all the graph's nodes */
    size_t count;
};

enum { CD_LONGEST_TABLE = 128 };

/* A node's code for each of its source's, from the lowest. A true test has -1. */
struct cd_table {
    int8_t codes[CD_LONGEST_TABLE], if_undefined;
    int low, count;
    bool may_be_undefined; /* its source */
};

/* The plane that holds a node of cellpos(), or 0. */
static inline size_t cd_position_plane(const struct cd_forms *forms, const struct cd_node *node)
{
    const struct cd_node *axis = node->operands[0];
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): it has an operand
    return axis->op == CD_CONSTANT ? forms->premises->position_planes[(size_t)axis->constant] : 0;
}

struct cd_form *cd_form_of(struct cd_forms *forms, struct cd_node *node);
const struct cd_form *cd_measure(struct cd_forms *forms, struct cd_node *node);

/* Unless `values` is NULL, it gets a number's values too, by the source's code as an unsigned byte. */
struct cd_table cd_tabulate(struct cd_forms *forms, struct cd_node *node, double *values);

/* The table of a TABULAR number times `scale`. */
struct cd_table cd_tabulate_scaled(struct cd_forms *forms, struct cd_node *node, int scale);

#endif
