/* A whole rule: RESULT [{ assignments }] DELAY { CONDITION }. */
#include "rules/expression.h"

size_t cd_longest_tuple(struct cd_scan text)
{
    size_t longest = 0, length = 0;
    ptrdiff_t parentheses = 0;
    for (const char *c = text.at; c < text.end; c++) {
        if (*c == '[' && !length) {
            length = 1;
            parentheses = 0;
        }
        parentheses += (*c == '(' || *c == '[') - (*c == ')' || *c == ']');
        length += length && *c == ',' && parentheses == 1;
        longest = length > longest ? length : longest;
        if (parentheses <= 0)
            length = 0;
    }
    return longest < CD_LONGEST_TUPLE ? longest : CD_LONGEST_TUPLE;
}

/* A later store to the same target replaces the earlier. */
static void add_store(struct cd_parser *parser, struct cd_stores *stores, size_t target, struct cd_term term)
{
    struct cd_store store = {target, cd_as_parts(parser, term)};
    for (size_t i = 0; i < stores->count; i++) {
        if (stores->items[i].target == target) {
            stores->items[i] = store;
            return;
        }
    }
    CD_PUSH(parser->scan.context, *stores, store);
}

static struct cd_term parse_operand(struct cd_parser *parser)
{
    if (!cd_accept(&parser->scan, "{"))
        return cd_parse_signed(parser, false);
    struct cd_term term = cd_parse_expression(parser);
    cd_expect(&parser->scan, "}");
    return term;
}

/* The text from a '{' to its '}', which do not nest. */
static struct cd_scan block_at(struct cd_scan scan)
{
    if (!cd_accept(&scan, "{"))
        return (struct cd_scan){0};
    const char *end = scan.at;
    while (end < scan.end && *end != '}')
        end++;
    scan.end = end;
    return scan;
}

/* Whether a block of statements comes next, as opposed to an expression. */
static bool statements_follow(const struct cd_parser *parser)
{
    struct cd_scan block = block_at(parser->scan);
    if (!block.at)
        return false;
    if (!cd_peek(&block))
        return true;
    for (const char *c = block.at; c < block.end; c++)
        if (*c == ';' || *c == ':')
            return true;
    return false;
}

static void parse_statements(struct cd_parser *parser, struct cd_stores *stores, bool to_ports)
{
    struct cd_scan *scan = &parser->scan;
    cd_expect(scan, "{");
    while (!cd_accept(scan, "}")) {
        struct cd_parser ahead = *parser;
        if (cd_accept_word(&ahead, "send")) {
            cd_parse_primary(parser, true);
        } else {
            if (!cd_accept(scan, to_ports ? "~" : "$"))
                cd_unexpected(scan, to_ports ? "'~port :=' or '}'" : "'$variable :=' or '}'");
            size_t target = to_ports ? cd_parse_port(parser) : cd_parse_variable(parser);
            cd_expect(scan, ":=");
            add_store(parser, stores, target, cd_parse_expression(parser));
        }
        if (cd_peek(scan) != '}')
            cd_expect(scan, ";");
    }
}

static void parse_result(struct cd_parser *parser, struct cd_stores *results)
{
    if (statements_follow(parser))
        parse_statements(parser, results, true);
    else
        add_store(parser, results, 0, parse_operand(parser));
}

/* The parts are written in one order and take effect in another: condition, delay, assignments, result.
 * So the text is read once to find them, with nothing kept, and then in the order of effect. */
static void parse_rule(struct cd_parser *parser)
{
    struct cd_program *program = parser->program;
    struct cd_rule rule = {.at = parser->scan.at, .set = (uint32_t)program->sets.count - 1};
    struct cd_stores unused_sends = {0}, unused = {0};
    parser->sends = &unused_sends;
    parser->assigned = NULL;
    parse_result(parser, &unused);
    const char *assignments = statements_follow(parser) ? parser->scan.at : NULL;
    if (assignments)
        parse_statements(parser, &unused, false);

    parser->sends = &rule.fired_sends;
    if (!cd_peek(&parser->scan))
        cd_unexpected(&parser->scan, "the rule's delay");
    rule.delay = cd_as_number(parser, parse_operand(parser));
    parser->sends = &rule.tried_sends;
    if (!cd_accept(&parser->scan, "{"))
        cd_unexpected(&parser->scan, "a condition in braces, as in: RESULT DELAY { CONDITION }");
    rule.condition = cd_as_condition(parser, cd_parse_expression(parser)).is_true;
    cd_expect(&parser->scan, "}");
    const char *end = parser->scan.at;

    parser->sends = &rule.fired_sends;
    parser->assigned = &rule.assignments;
    if (assignments) {
        parser->scan.at = assignments;
        parse_statements(parser, &rule.assignments, false);
    }
    parser->scan.at = rule.at;
    parse_result(parser, &rule.results);
    parser->scan.at = end;
    parser->sends = NULL;
    parser->assigned = NULL;
    CD_PUSH(parser->scan.context, program->rules, rule);
    program->sets.items[rule.set].count++;
}

void cd_compile_rules(struct cd_program *program, struct cd_scan text)
{
    struct cd_parser parser = {.program = program, .graph = &program->graph, .scan = text};
    if (!cd_peek(&parser.scan))
        cd_unexpected(&parser.scan, "a rule");
    while (cd_peek(&parser.scan)) {
        parse_rule(&parser);
        cd_accept(&parser.scan, ";");
    }
}
