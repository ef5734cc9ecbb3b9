/* Conversions between conditions, numbers and values that may be tuples. */
#include <math.h>

#include "rules/expression.h"

struct cd_term cd_number_term(struct cd_node *number)
{
    return (struct cd_term){.number = number};
}

struct cd_term cd_test_term(struct cd_parser *parser, struct cd_node *is_true)
{
    return (struct cd_term){.is_true = is_true, .is_false = cd_unary(parser->graph, CD_NOT, 0, is_true)};
}

struct cd_term cd_parts_term(struct cd_parser *parser, struct cd_node **parts)
{
    return parser->program->width == 1 ? cd_number_term(parts[0]) : (struct cd_term){.parts = parts};
}

struct cd_node **cd_new_parts(struct cd_parser *parser)
{
    size_t width = parser->program->width;
    struct cd_node **parts = cd_new(parser->scan.context, width, sizeof(struct cd_node *));
    for (size_t i = 0; i < width; i++)
        parts[i] = cd_constant(parser->graph, i + 1 < width ? NAN : 0);
    return parts;
}

/* A condition counts as 1, 0 or undefined. A tuple is undefined where a number is needed. */
struct cd_node *cd_as_number(struct cd_parser *parser, struct cd_term term)
{
    struct cd_graph *graph = parser->graph;
    if (term.number)
        return term.number;
    struct cd_node *zero = cd_constant(graph, 0), *undefined = cd_constant(graph, NAN);
    if (term.parts)
        return cd_select(graph, cd_binary(graph, CD_LESS, zero, term.parts[parser->program->width - 1]),
                         undefined, term.parts[0]);
    return cd_select(graph, term.is_true, cd_constant(graph, 1),
                     cd_select(graph, term.is_false, zero, undefined));
}

struct cd_node **cd_as_parts(struct cd_parser *parser, struct cd_term term)
{
    if (term.parts)
        return term.parts;
    struct cd_node **parts = cd_new_parts(parser);
    parts[0] = cd_as_number(parser, term);
    return parts;
}

struct cd_term cd_as_condition(struct cd_parser *parser, struct cd_term term)
{
    if (term.is_true)
        return term;
    if (!term.number || term.number->op != CD_CONSTANT || !isnan(term.number->constant))
        cd_error(parser->scan.context, term.at,
                 "this is a value, but a condition is needed; compare it, as in x = 1");
    struct cd_node *never = cd_leaf(parser->graph, CD_FALSE, 0, 0);
    return (struct cd_term){.is_true = never, .is_false = never};
}

struct cd_term cd_choose(struct cd_parser *parser, struct cd_node *bits, struct cd_term set,
                         struct cd_term clear)
{
    if (!set.parts && !clear.parts)
        return cd_number_term(
            cd_select(parser->graph, bits, cd_as_number(parser, set), cd_as_number(parser, clear)));
    struct cd_node **a = cd_as_parts(parser, set), **b = cd_as_parts(parser, clear),
                   **parts = cd_new_parts(parser);
    for (size_t i = 0; i < parser->program->width; i++)
        parts[i] = cd_select(parser->graph, bits, a[i], b[i]);
    return cd_parts_term(parser, parts);
}
