/* What operators work on: literals, cells, variables, named constants and calls. */
#include <float.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "rules/expression.h"

// NOLINTBEGIN(misc-no-recursion): cd_parse_expression() bounds the depth
static bool is_word_character(char c)
{
    return c == '_' || (c >= '0' && c <= '9') || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') ||
           (unsigned char)c >= 0x80;
}

static struct cd_scan word_at(struct cd_scan scan)
{
    cd_peek(&scan);
    const char *end = scan.at;
    while (end < scan.end && is_word_character(*end))
        end++;
    scan.end = end;
    return scan;
}

bool cd_accept_word(struct cd_parser *parser, const char *word)
{
    struct cd_scan found = word_at(parser->scan);
    if ((size_t)(found.end - found.at) != strlen(word) || strncasecmp(found.at, word, strlen(word)) != 0)
        return false;
    parser->scan.at = found.end;
    return true;
}

static const char *take_word(struct cd_parser *parser, const char *wanted)
{
    struct cd_scan word = word_at(parser->scan);
    if (word.at == word.end)
        cd_unexpected(&parser->scan, wanted);
    parser->scan.at = word.end;
    return cd_lowered(word);
}

size_t cd_parse_port(struct cd_parser *parser)
{
    const char *at = parser->scan.at, *name = take_word(parser, "the name of a neighbour port");
    const struct cd_names *ports = &parser->program->ports;
    if (!strcmp(name, "neighborchange"))
        return 0;
    /* CD++ also knows port p by its two ends, in_p and out_p. */
    const char *bare = !strncmp(name, "in_", 3) ? name + 3 : !strncmp(name, "out_", 4) ? name + 4 : name;
    bool by_end = cd_find_name(ports, name) == ports->count && cd_find_name(ports, bare) < ports->count;
    return cd_need_name(parser->scan.context, at, ports, by_end ? bare : name, "neighbour port");
}

size_t cd_parse_variable(struct cd_parser *parser)
{
    const char *at = parser->scan.at, *name = take_word(parser, "the name of a state variable");
    return cd_need_name(parser->scan.context, at, &parser->program->variables, name, "state variable");
}

static struct cd_term parse_variable_use(struct cd_parser *parser)
{
    size_t variable = cd_parse_variable(parser), width = parser->program->width;
    for (size_t i = 0; parser->assigned && i < parser->assigned->count; i++)
        if (parser->assigned->items[i].target == variable)
            return cd_parts_term(parser, parser->assigned->items[i].value);
    struct cd_node **parts = cd_new_parts(parser);
    for (size_t i = 0; i < width; i++)
        parts[i] = cd_leaf(parser->graph, CD_VARIABLE, variable * width + i, 0);
    return cd_parts_term(parser, parts);
}

/* In one dimension (-1) is a neighbour, where in more it is only a number in parentheses. */
static struct cd_term parse_parenthesis(struct cd_parser *parser)
{
    struct cd_program *program = parser->program;
    struct cd_scan *scan = &parser->scan, start = *scan;
    int32_t offset[WEFT_MOST_DIMENSIONS];
    size_t count;
    if (!cd_try_coordinates(scan, offset, &count) || (count == 1 && program->dimensions > 1)) {
        *scan = start;
        cd_expect(scan, "(");
        struct cd_term term = cd_parse_expression(parser);
        cd_expect(scan, ")");
        return term;
    }
    int length = (int)(scan->at - start.at);
    if (count != program->dimensions)
        cd_error(scan->context, start.at, "%.*s has %zu coordinates, but the space has %zu dimensions",
                 length, start.at, count, program->dimensions);
    size_t neighbor = *cd_map_slot(scan->context, &program->neighbor_index, offset, count * sizeof *offset);
    if (!neighbor)
        cd_error(scan->context, start.at, "%.*s is outside the neighbourhood; add it to 'neighbors'", length,
                 start.at);
    size_t port = cd_accept(scan, "~") ? cd_parse_port(parser) : 0;
    struct cd_node **parts = cd_new_parts(parser);
    for (size_t i = 0; i < program->width; i++)
        parts[i] = cd_leaf(parser->graph, CD_NEIGHBOR, port * program->width + i, neighbor - 1);
    return cd_parts_term(parser, parts);
}

static struct cd_node *parse_number(struct cd_parser *parser)
{
    return cd_as_number(parser, cd_parse_expression(parser));
}

static struct cd_term parse_tuple(struct cd_parser *parser)
{
    struct cd_node **parts = cd_new_parts(parser);
    size_t length = 0;
    do {
        if (length + 1 >= parser->program->width)
            cd_error(parser->scan.context, parser->scan.at, "a tuple may have at most %d elements",
                     CD_LONGEST_TUPLE);
        parts[length++] = parse_number(parser);
    } while (cd_accept(&parser->scan, ","));
    cd_expect(&parser->scan, "]");
    parts[parser->program->width - 1] = cd_constant(parser->graph, (double)length);
    return cd_parts_term(parser, parts);
}

static struct cd_term next_argument(struct cd_parser *parser)
{
    cd_expect(&parser->scan, ",");
    return cd_parse_expression(parser);
}

static struct cd_term parse_if(struct cd_parser *parser)
{
    struct cd_term condition = cd_as_condition(parser, cd_parse_expression(parser));
    struct cd_term if_true = next_argument(parser);
    return cd_choose(parser, condition.is_true, if_true, next_argument(parser));
}

static struct cd_term parse_ifu(struct cd_parser *parser)
{
    struct cd_term condition = cd_as_condition(parser, cd_parse_expression(parser));
    struct cd_term if_true = next_argument(parser), if_false = next_argument(parser);
    return cd_choose(parser, condition.is_true, if_true,
                     cd_choose(parser, condition.is_false, if_false, next_argument(parser)));
}

static struct cd_term parse_isundefined(struct cd_parser *parser)
{
    struct cd_graph *graph = parser->graph;
    struct cd_term term = cd_parse_expression(parser);
    struct cd_node *undefined =
        cd_unary(graph, CD_UNDEFINED, 0, term.parts ? term.parts[0] : cd_as_number(parser, term));
    if (term.parts)
        undefined = cd_binary(
            graph, CD_AND, undefined,
            cd_binary(graph, CD_LESS, term.parts[parser->program->width - 1], cd_constant(graph, 1)));
    return cd_test_term(parser, undefined);
}

static struct cd_term parse_statecount(struct cd_parser *parser)
{
    struct cd_term term = cd_parse_expression(parser);
    size_t port = 0;
    if (cd_accept(&parser->scan, ",")) {
        cd_accept(&parser->scan, "~");
        port = cd_parse_port(parser);
    }
    struct cd_node *value = term.parts ? term.parts[0] : cd_as_number(parser, term);
    return cd_number_term(cd_unary(parser->graph, CD_COUNT, port * parser->program->width, value));
}

static struct cd_term parse_cellpos(struct cd_parser *parser)
{
    const char *at = parser->scan.at;
    struct cd_node *axis = parse_number(parser);
    if (axis->op == CD_CONSTANT &&
        !(axis->constant >= 0 && axis->constant < (double)parser->program->dimensions))
        cd_error(parser->scan.context, at, "cellpos takes 0 to %zu in this space",
                 parser->program->dimensions - 1);
    return cd_number_term(cd_unary(parser->graph, CD_POSITION, 0, axis));
}

static size_t parse_linked_port(struct cd_parser *parser, const struct cd_names *names, const char *what)
{
    cd_accept(&parser->scan, "~");
    const char *at = parser->scan.at, *name = cd_name(&parser->scan, "the name of a port");
    return cd_need_name(parser->scan.context, at, names, name, what);
}

static struct cd_term parse_portvalue(struct cd_parser *parser)
{
    size_t port = cd_accept_word(parser, "thisport")
                      ? CD_THIS_PORT
                      : parse_linked_port(parser, &parser->program->inputs, "linked input port");
    struct cd_node **parts = cd_new_parts(parser);
    for (size_t i = 0; i < parser->program->width; i++)
        parts[i] = cd_leaf(parser->graph, CD_PORT_VALUE, port, i);
    return cd_parts_term(parser, parts);
}

/* As in CD++, a send happens whenever its part of the rule is evaluated, even inside an untaken `if`. */
static struct cd_term parse_send(struct cd_parser *parser)
{
    struct cd_store send = {parse_linked_port(parser, &parser->program->outputs, "linked output port"), NULL};
    send.value = cd_as_parts(parser, next_argument(parser));
    CD_PUSH(parser->scan.context, *parser->sends, send);
    return cd_number_term(cd_constant(parser->graph, 0));
}

static const struct {
    const char *name;
    struct cd_term (*parse_arguments)(struct cd_parser *parser);
} forms[] = {{"if", parse_if},
             {"ifu", parse_ifu},
             {"isundefined", parse_isundefined},
             {"statecount", parse_statecount},
             {"cellpos", parse_cellpos},
             {"portvalue", parse_portvalue},
             {"send", parse_send}};

static const struct cd_constant counts[] = {{"truecount", 1}, {"falsecount", 0}, {"undefcount", NAN}, {0}};

static struct cd_term parse_call(struct cd_parser *parser, const struct cd_function *function, const char *at)
{
    struct cd_graph *graph = parser->graph;
    struct cd_node *arguments[2] = {cd_constant(graph, 0), cd_constant(graph, 0)};
    size_t count = 0;
    if (cd_accept(&parser->scan, "(") && !cd_accept(&parser->scan, ")")) {
        do
            arguments[count++ > 0] = parse_number(parser);
        while (cd_accept(&parser->scan, ","));
        cd_expect(&parser->scan, ")");
    }
    if (count != function->arity)
        cd_error(parser->scan.context, at, "%s takes %zu argument%s, not %zu%s", function->name,
                 function->arity, function->arity == 1 ? "" : "s", count,
                 count > function->arity ? " (is there a decimal comma?)" : "");
    struct cd_node *call = cd_call(graph, function, arguments[0], arguments[1]);
    return function->is_test ? cd_test_term(parser, cd_binary(graph, CD_LESS, cd_constant(graph, 0), call))
                             : cd_number_term(call);
}

static const struct cd_constant *find_constant(const struct cd_constant *table, const char *name)
{
    for (; table->name; table++)
        if (!strcmp(table->name, name))
            return table;
    return NULL;
}

static _Noreturn void unknown_name(struct cd_parser *parser, const char *at, const char *name)
{
    struct cd_speller speller = cd_speller(name);
    const struct cd_function *tables[] = {cd_functions, cd_distributions};
    const struct cd_constant *named[] = {counts, cd_constants};
    if (cd_find_name(&parser->program->variables, name) < parser->program->variables.count)
        cd_error(parser->scan.context, at, "unknown name '%s'; did you mean '$%s'?", name, name);
    cd_consider(&speller, "time");
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++)
        cd_consider(&speller, forms[i].name);
    for (size_t i = 0; i < 2; i++) {
        for (const struct cd_constant *constant = named[i]; constant->name; constant++)
            cd_consider(&speller, constant->name);
        for (const struct cd_function *function = tables[i]; function->name; function++)
            cd_consider(&speller, function->name);
    }
    cd_error(parser->scan.context, at, "unknown function or constant '%s'%s", name, speller.hint);
}

static struct cd_term parse_name(struct cd_parser *parser)
{
    struct cd_graph *graph = parser->graph;
    const char *at = parser->scan.at, *name = take_word(parser, "a value");
    if (!strcmp(name, "t") || (!strcmp(name, "f") && cd_peek(&parser->scan) != '('))
        return cd_test_term(parser, cd_leaf(graph, *name == 't' ? CD_TRUE : CD_FALSE, 0, 0));
    if (!strcmp(name, "time"))
        return cd_number_term(cd_leaf(graph, CD_TIME, 0, 0));
    const struct cd_constant *constant = find_constant(cd_constants, name),
                             *count = find_constant(counts, name);
    if (constant)
        return cd_number_term(cd_constant(graph, constant->value));
    if (count)
        return cd_number_term(cd_unary(graph, CD_COUNT, 0, cd_constant(graph, count->value)));
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) {
        if (strcmp(name, forms[i].name) != 0)
            continue;
        cd_expect(&parser->scan, "(");
        struct cd_term term = forms[i].parse_arguments(parser);
        cd_expect(&parser->scan, ")");
        return term;
    }
    const struct cd_function *function = cd_find_function(cd_functions, name);
    if (!function)
        function = cd_find_function(cd_distributions, name);
    if (!function)
        unknown_name(parser, at, name);
    return parse_call(parser, function, at);
}

struct cd_term cd_parse_primary(struct cd_parser *parser, bool in_expression)
{
    struct cd_scan *scan = &parser->scan;
    double number;
    char next = cd_peek(scan);
    parser->graph->at = scan->at;
    if (cd_try_number(scan, &number)) {
        if (!in_expression && scan->at < scan->end && *scan->at == ',')
            cd_unexpected(scan, "a space");
        bool rounded = parser->program->single_literals && number <= FLT_MAX;
        return cd_number_term(cd_constant(parser->graph, rounded ? (float)number : number));
    }
    if (cd_accept(scan, "?"))
        return cd_number_term(cd_constant(parser->graph, NAN));
    if (cd_accept(scan, "["))
        return parse_tuple(parser);
    if (cd_accept(scan, "$"))
        return parse_variable_use(parser);
    return next == '(' ? parse_parenthesis(parser) : parse_name(parser);
}
// NOLINTEND(misc-no-recursion)
