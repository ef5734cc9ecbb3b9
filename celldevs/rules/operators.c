/* The operators, from the loosest to the tightest. */
#include "rules/expression.h"

// NOLINTBEGIN(misc-no-recursion): bounded by DEEPEST_NESTING
enum { DEEPEST_NESTING = 500 };

static void enter(struct cd_parser *parser)
{
    if (++parser->depth > DEEPEST_NESTING)
        cd_error(parser->scan.context, parser->scan.at, "an expression may nest at most %d deep",
                 DEEPEST_NESTING);
}

static struct cd_term placed(struct cd_term term, const char *at)
{
    term.at = at;
    return term;
}

static struct cd_term parse_element(struct cd_parser *parser, struct cd_term tuple)
{
    struct cd_graph *graph = parser->graph;
    const char *at = parser->scan.at;
    double index;
    if (!cd_try_number(&parser->scan, &index) || index < 0 || index != __builtin_floor(index))
        cd_error(parser->scan.context, at, "expected the number of an element after '!', counting from 0");
    struct cd_node *undefined = cd_constant(graph, __builtin_nan(""));
    if (!tuple.parts || index >= (double)(parser->program->width - 1))
        return cd_number_term(undefined);
    if (index > 0) /* padding is undefined already */
        return cd_number_term(tuple.parts[(size_t)index]);
    struct cd_node *is_tuple =
        cd_binary(graph, CD_LESS, cd_constant(graph, 0), tuple.parts[parser->program->width - 1]);
    return cd_number_term(cd_select(graph, is_tuple, tuple.parts[0], undefined));
}

struct cd_term cd_parse_signed(struct cd_parser *parser, bool in_expression)
{
    struct cd_scan *scan = &parser->scan;
    bool negative = false;
    cd_peek(scan);
    const char *at = scan->at;
    for (char sign; (sign = cd_peek(scan)) == '-' || sign == '+'; scan->at++)
        negative ^= sign == '-';
    struct cd_term term = cd_parse_primary(parser, in_expression);
    if (cd_peek(scan) == '!' && scan->at[1] != '=' && cd_accept(scan, "!"))
        term = parse_element(parser, term);
    if (negative)
        term = cd_number_term(
            cd_binary(parser->graph, CD_SUBTRACT, cd_constant(parser->graph, 0), cd_as_number(parser, term)));
    return placed(term, at);
}

static struct cd_term arithmetic(struct cd_parser *parser, enum cd_op op, struct cd_term a, struct cd_term b)
{
    return placed(
        cd_number_term(cd_binary(parser->graph, op, cd_as_number(parser, a), cd_as_number(parser, b))), a.at);
}

static struct cd_term parse_product(struct cd_parser *parser)
{
    struct cd_term term = cd_parse_signed(parser, true);
    for (char symbol; (symbol = cd_peek(&parser->scan)) == '*' || symbol == '/';) {
        parser->scan.at++;
        term =
            arithmetic(parser, symbol == '*' ? CD_MULTIPLY : CD_DIVIDE, term, cd_parse_signed(parser, true));
    }
    return term;
}

static struct cd_term parse_sum(struct cd_parser *parser)
{
    struct cd_term term = parse_product(parser);
    for (char symbol; (symbol = cd_peek(&parser->scan)) == '+' || symbol == '-';) {
        parser->scan.at++;
        term = arithmetic(parser, symbol == '+' ? CD_ADD : CD_SUBTRACT, term, parse_product(parser));
    }
    return term;
}

static struct cd_term negation(struct cd_term a)
{
    return (struct cd_term){.is_true = a.is_false, .is_false = a.is_true};
}

static struct cd_term both(struct cd_graph *graph, struct cd_term a, struct cd_term b)
{
    return (struct cd_term){.is_true = cd_binary(graph, CD_AND, a.is_true, b.is_true),
                            .is_false = cd_binary(graph, CD_OR, a.is_false, b.is_false)};
}

static struct cd_term either(struct cd_graph *graph, struct cd_term a, struct cd_term b)
{
    return negation(both(graph, negation(a), negation(b)));
}

static struct cd_term equality(struct cd_parser *parser, struct cd_term a, struct cd_term b)
{
    struct cd_graph *graph = parser->graph;
    if (!a.parts && !b.parts)
        return cd_test_term(parser,
                            cd_binary(graph, CD_EQUAL, cd_as_number(parser, a), cd_as_number(parser, b)));
    struct cd_node **left = cd_as_parts(parser, a), **right = cd_as_parts(parser, b);
    struct cd_node *same = cd_leaf(graph, CD_TRUE, 0, 0);
    for (size_t i = 0; i < parser->program->width; i++)
        same = cd_binary(graph, CD_AND, same, cd_binary(graph, CD_EQUAL, left[i], right[i]));
    return cd_test_term(parser, same);
}

/* Undefined if one side is, but false if both are. */
static struct cd_term less(struct cd_parser *parser, struct cd_term a, struct cd_term b)
{
    struct cd_graph *graph = parser->graph;
    struct cd_node *left = cd_as_number(parser, a), *right = cd_as_number(parser, b);
    struct cd_term no_left = cd_test_term(parser, cd_unary(graph, CD_UNDEFINED, 0, left));
    struct cd_term no_right = cd_test_term(parser, cd_unary(graph, CD_UNDEFINED, 0, right));
    struct cd_node *alike = cd_binary(graph, CD_OR, both(graph, no_left, no_right).is_true,
                                      either(graph, no_left, no_right).is_false);
    struct cd_term term = cd_test_term(parser, cd_binary(graph, CD_LESS, left, right));
    term.is_false = cd_binary(graph, CD_AND, term.is_false, alike);
    return term;
}

enum comparison { NOT_EQUAL, AT_MOST, AT_LEAST, BELOW, ABOVE, EQUAL, NO_COMPARISON };

static enum comparison accept_comparison(struct cd_scan *scan)
{
    static const char *const symbols[] = {"!=", "<=", ">=", "<", ">", "="};
    enum comparison found = NOT_EQUAL;
    while (found < NO_COMPARISON && !cd_accept(scan, symbols[found]))
        found++;
    return found;
}

static struct cd_term parse_comparison(struct cd_parser *parser)
{
    struct cd_term a = parse_sum(parser);
    const char *end_of_a = parser->scan.at;
    enum comparison comparison = accept_comparison(&parser->scan);
    if (comparison == NO_COMPARISON) {
        parser->scan.at = end_of_a;
        return a;
    }
    struct cd_term b = parse_sum(parser), term;
    struct cd_scan ahead = parser->scan;
    if (accept_comparison(&ahead) != NO_COMPARISON)
        cd_error(ahead.context, parser->scan.at, "comparisons do not chain; write a < b and b < c");
    if (comparison == EQUAL || comparison == NOT_EQUAL)
        term = comparison == EQUAL ? equality(parser, a, b) : negation(equality(parser, a, b));
    else
        term = comparison == BELOW || comparison == AT_MOST ? less(parser, a, b) : less(parser, b, a);
    if (comparison == AT_MOST || comparison == AT_LEAST)
        term = either(parser->graph, term, equality(parser, a, b));
    return placed(term, a.at);
}

static struct cd_term parse_negation(struct cd_parser *parser)
{
    size_t negations = 0;
    while (cd_accept_word(parser, "not"))
        negations++;
    struct cd_term term = parse_comparison(parser);
    if (negations)
        term = cd_as_condition(parser, term);
    return negations % 2 ? negation(term) : term;
}

enum connective { AND, OR, XOR, IMP, EQV, NO_CONNECTIVE };

static struct cd_term connect(struct cd_parser *parser, enum connective connective, struct cd_term a,
                              struct cd_term b)
{
    struct cd_graph *graph = parser->graph;
    if (connective == AND)
        return both(graph, a, b);
    if (connective == OR || connective == IMP)
        return either(graph, connective == IMP ? negation(a) : a, b);
    if (connective == XOR)
        return either(graph, both(graph, a, negation(b)), both(graph, negation(a), b));
    return equality(parser, a, b); /* as numbers, the three truth values are equal only to themselves */
}

/* All the connectives share one precedence, and bind to the left. */
struct cd_term cd_parse_expression(struct cd_parser *parser)
{
    static const char *const words[] = {"and", "or", "xor", "imp", "eqv"};
    enter(parser);
    struct cd_term term = parse_negation(parser);
    for (;;) {
        enum connective connective = AND;
        while (connective < NO_CONNECTIVE && !cd_accept_word(parser, words[connective]))
            connective++;
        if (connective == NO_CONNECTIVE)
            break;
        struct cd_term left = cd_as_condition(parser, term);
        term = connect(parser, connective, left, cd_as_condition(parser, parse_negation(parser)));
    }
    parser->depth--;
    return term;
}
// NOLINTEND(misc-no-recursion)
