#include "rules/graph.h"

#include <math.h>
#include <string.h>

/* Evaluation recurses as deep as the graph. */
enum { DEEPEST_NODE = 5000, MOST_NODES = 1 << 20, MOST_REQUESTS = 1 << 24 };

static _Noreturn void too_large(struct cd_graph *graph)
{
    graph->context->fatal = true;
    cd_error(graph->context, graph->at, "a space's rules may have at most %d operations, %d of them distinct",
             MOST_REQUESTS, MOST_NODES);
}

static struct cd_node *share(struct cd_graph *graph, struct cd_node wanted)
{
    if (++graph->requests > MOST_REQUESTS)
        too_large(graph);
    size_t *slot = cd_map_slot(graph->context, &graph->shared, &wanted, offsetof(struct cd_node, batch));
    if (*slot)
        return graph->nodes.items[*slot - 1];
    for (size_t i = 0; i < 4; i++)
        if (wanted.operands[i] && wanted.operands[i]->depth >= wanted.depth)
            wanted.depth = wanted.operands[i]->depth + 1;
    if (wanted.depth > DEEPEST_NODE)
        cd_error(graph->context, graph->at, "an expression may chain at most %d operations", DEEPEST_NODE);
    if (graph->nodes.count == MOST_NODES)
        too_large(graph);
    struct cd_node *node = cd_new(graph->context, 1, sizeof *node);
    *node = wanted;
    CD_PUSH(graph->context, graph->nodes, node);
    *slot = graph->nodes.count;
    return node;
}

struct cd_node *cd_constant(struct cd_graph *graph, double value)
{
    return share(graph, (struct cd_node){.op = CD_CONSTANT, .constant = isnan(value) ? NAN : value});
}

struct cd_node *cd_leaf(struct cd_graph *graph, enum cd_op op, size_t first, size_t second)
{
    return share(graph, (struct cd_node){.op = op, .first = (uint32_t)first, .second = second});
}

static struct cd_node *bit(struct cd_graph *graph, bool set)
{
    return cd_leaf(graph, set ? CD_TRUE : CD_FALSE, 0, 0);
}

struct cd_node *cd_unary(struct cd_graph *graph, enum cd_op op, size_t first, struct cd_node *a)
{
    if (op == CD_NOT && (a->op == CD_TRUE || a->op == CD_FALSE))
        return bit(graph, a->op == CD_FALSE);
    if (op == CD_NOT && a->op == CD_NOT)
        return a->operands[0];
    if (op == CD_UNDEFINED && (a->op == CD_CONSTANT || a->op == CD_COUNT || a->op == CD_TIME))
        return bit(graph, a->op == CD_CONSTANT && isnan(a->constant));
    return share(graph, (struct cd_node){.op = op, .first = (uint32_t)first, .operands = {a}});
}

static struct cd_node *fold(struct cd_graph *graph, enum cd_op op, double a, double b)
{
    switch (op) {
    case CD_ADD:
        return cd_constant(graph, a + b);
    case CD_SUBTRACT:
        return cd_constant(graph, a - b);
    case CD_MULTIPLY:
        return cd_constant(graph, a * b);
    case CD_DIVIDE:
        return cd_constant(graph, b == 0 ? NAN : a / b);
    case CD_LESS:
        return bit(graph, a < b);
    default:
        return bit(graph, cd_equal(a, b, graph->tolerance));
    }
}

static struct cd_node *logical(struct cd_graph *graph, enum cd_op op, struct cd_node *a, struct cd_node *b)
{
    uint32_t decides = op == CD_AND ? CD_FALSE : CD_TRUE, neutral = op == CD_AND ? CD_TRUE : CD_FALSE;
    if (a == b || a->op == decides || b->op == neutral)
        return a;
    if (b->op == decides || a->op == neutral)
        return b;
    return share(graph, (struct cd_node){.op = op, .operands = {a, b}});
}

struct cd_node *cd_binary(struct cd_graph *graph, enum cd_op op, struct cd_node *a, struct cd_node *b)
{
    if (op == CD_AND || op == CD_OR)
        return logical(graph, op, a, b);
    if (a->op == CD_CONSTANT && b->op == CD_CONSTANT)
        return fold(graph, op, a->constant, b->constant);
    if (op == CD_EQUAL && b->op == CD_CONSTANT && isnan(b->constant))
        return cd_unary(graph, CD_UNDEFINED, 0, a);
    /* A chain of additions keeps its order, and so its rounding, but takes fewer passes. */
    if (op == CD_ADD && a->op == CD_ADD && !a->operands[3]) {
        struct cd_node longer = {.op = CD_ADD, .operands = {a->operands[0], a->operands[1], a->operands[2]}};
        longer.operands[a->operands[2] ? 3 : 2] = b;
        return share(graph, longer);
    }
    return share(graph, (struct cd_node){.op = op, .operands = {a, b}});
}

struct cd_node *cd_select(struct cd_graph *graph, struct cd_node *bits, struct cd_node *set,
                          struct cd_node *clear)
{
    if (bits->op == CD_TRUE || set == clear)
        return set;
    if (bits->op == CD_FALSE)
        return clear;
    return share(graph, (struct cd_node){.op = CD_SELECT, .operands = {bits, set, clear}});
}

struct cd_node *cd_call(struct cd_graph *graph, const struct cd_function *function, struct cd_node *a,
                        struct cd_node *b)
{
    static const struct {
        const char *name;
        enum cd_op op;
    } vectorised[] = {{"min", CD_MIN}, {"max", CD_MAX}, {"abs", CD_ABS}, {"trunc", CD_FLOOR}};
    struct cd_node call = {.op = CD_CALL, .operands = {a, b}, .function = function};
    if (function->draw) {
        call.op = CD_DRAW;
        call.first = graph->draws++;
    } else if (a->op == CD_CONSTANT && b->op == CD_CONSTANT) {
        return cd_constant(graph, cd_apply(function, NULL, a->constant, b->constant));
    }
    for (size_t i = 0; i < sizeof vectorised / sizeof *vectorised; i++)
        if (!strcmp(function->name, vectorised[i].name))
            call.op = vectorised[i].op;
    return share(graph, call);
}

void cd_graph_finish(struct cd_graph *graph)
{
    size_t buffers = 0;
    for (size_t i = 0; i < graph->nodes.count; i++)
        buffers += graph->nodes.items[i]->op < CD_TRUE;
    double *buffer = cd_new_aligned(graph->context, buffers * CD_LANES * sizeof(double));
    for (size_t i = 0; i < graph->nodes.count; i++) {
        struct cd_node *node = graph->nodes.items[i];
        if (node->op < CD_TRUE) {
            node->numbers = node->buffer = buffer;
            buffer += CD_LANES;
        } else {
            node->bits = node->op == CD_TRUE ? UINT64_MAX : 0;
        }
        for (size_t lane = 0; node->op == CD_CONSTANT && lane < CD_LANES; lane++)
            node->buffer[lane] = node->constant;
        if (node->op == CD_CONSTANT || node->op == CD_TRUE || node->op == CD_FALSE)
            node->batch = node->valid = UINT64_MAX; /* later than every batch, so never stale */
    }
}
