/* Compiled rules: one graph of vector operations for a whole space, with equal subexpressions shared.
 *
 * A node gives either a number in each lane or a bit in each lane. A three-valued condition is a pair of
 * bit nodes, "is true" and "is false". Where a model has tuples, every value is `width` number nodes: the
 * elements, padded with NaN, and then the length. So the engine sees only numbers and bits.
 *
 * Every node is pure. A random draw is a function of the seed, cell, time, cycle and its place in the rules.
 */
#ifndef CD_GRAPH_H
#define CD_GRAPH_H

#include "rules/functions.h"
#include "text/scan.h"

enum { CD_LANES = 64 };

enum cd_op {
    CD_CONSTANT,
    CD_NEIGHBOR, /* plane `first` of neighbour `second` */
    CD_VARIABLE, /* variable plane `first` */
    CD_COUNT,    /* neighbours whose plane `first` equals the operand */
    CD_ADD,      /* two to four operands, from the left */
    CD_SUBTRACT,
    CD_MULTIPLY,
    CD_DIVIDE,
    CD_MIN,
    CD_MAX,
    CD_ABS,
    CD_FLOOR,
    CD_SELECT, /* bits, then the values for set and for clear */
    CD_CALL,
    CD_DRAW, /* the `first` in the space's rules */
    CD_POSITION,
    CD_TIME,
    CD_PORT_VALUE, /* part `second` of the input named `first`, or CD_THIS_PORT */

    CD_TRUE, /* this and those below give bits */
    CD_FALSE,
    CD_NOT,
    CD_AND,
    CD_OR,
    CD_EQUAL,
    CD_LESS,
    CD_UNDEFINED
};

#define CD_THIS_PORT UINT32_MAX

/* What making native code knows of a node; see native/lowering.h. */
struct cd_lowered {
    uint32_t stamp, users;
    uint32_t step, wanted; /* its latest step, and the lanes that it was made for */
    uint32_t call;         /* 1 + its number among the calls */
    uint32_t form;         /* 1 + its number among a narrow lowering's forms */
};

struct cd_node {
    /* What it computes. Nodes are shared by comparing these bytes, which have no padding. */
    uint32_t op, first;
    struct cd_node *operands[4];
    union {
        double constant;
        const struct cd_function *function;
        uint64_t second;
    };

    /* Its result in the batch being evaluated, for the lanes in `valid`. */
    uint64_t batch, valid;
    union {
        const double *numbers;
        uint64_t bits;
    };
    double *buffer;
    uint32_t depth;
    struct cd_lowered lowered;
};

struct cd_graph {
    struct cd_context *context;
    struct cd_map shared;
    CD_ARRAY(struct cd_node *) nodes;
    double tolerance;
    uint32_t draws, lowerings;
    size_t requests; /* for nodes, new or shared */
    const char *at;  /* where errors of size are reported */
};

/* These fold constants and drop what cannot matter. */
struct cd_node *cd_constant(struct cd_graph *graph, double value);
struct cd_node *cd_leaf(struct cd_graph *graph, enum cd_op op, size_t first, size_t second);
struct cd_node *cd_unary(struct cd_graph *graph, enum cd_op op, size_t first, struct cd_node *a);
struct cd_node *cd_binary(struct cd_graph *graph, enum cd_op op, struct cd_node *a, struct cd_node *b);
struct cd_node *cd_select(struct cd_graph *graph, struct cd_node *bits, struct cd_node *set,
                          struct cd_node *clear);
struct cd_node *cd_call(struct cd_graph *graph, const struct cd_function *function, struct cd_node *a,
                        struct cd_node *b);

/* Zeroed memory that starts a cache line. */
static inline void *cd_new_aligned(struct cd_context *context, size_t size)
{
    char *memory = cd_new(context, size + 64, 1);
    return memory + -(uintptr_t)memory % 64;
}

/* Gives the nodes their buffers, once all are made. */
void cd_graph_finish(struct cd_graph *graph);

static inline bool cd_equal(double a, double b, double tolerance)
{
    return (a >= b - tolerance && a <= b + tolerance) || (__builtin_isnan(a) && __builtin_isnan(b));
}

#endif
