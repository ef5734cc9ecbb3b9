/* The parser's state and terms, shared by its three parts: rules, operators, and names and calls. */
#ifndef CD_EXPRESSION_H
#define CD_EXPRESSION_H

#include "rules/rules.h"

/* A condition if `is_true` is set, a number if `number` is, else a value that may be a tuple. */
struct cd_term {
    struct cd_node *is_true, *is_false;
    struct cd_node *number;
    struct cd_node **parts;
    const char *at;
};

struct cd_parser {
    struct cd_program *program;
    struct cd_graph *graph;
    struct cd_scan scan;
    int depth;
    struct cd_stores *sends;
    const struct cd_stores *assigned; /* variables that the rule has set so far, or NULL */
};

/* rules/terms.c */
struct cd_term cd_number_term(struct cd_node *number);
struct cd_term cd_test_term(struct cd_parser *parser, struct cd_node *is_true);
struct cd_term cd_parts_term(struct cd_parser *parser, struct cd_node **parts);
struct cd_node **cd_new_parts(struct cd_parser *parser);
struct cd_node *cd_as_number(struct cd_parser *parser, struct cd_term term);
struct cd_node **cd_as_parts(struct cd_parser *parser, struct cd_term term);
struct cd_term cd_as_condition(struct cd_parser *parser, struct cd_term term);
struct cd_term cd_choose(struct cd_parser *parser, struct cd_node *bits, struct cd_term set,
                         struct cd_term clear);

/* rules/operators.c */
struct cd_term cd_parse_expression(struct cd_parser *parser);
struct cd_term cd_parse_signed(struct cd_parser *parser, bool in_expression);

/* rules/primaries.c */
struct cd_term cd_parse_primary(struct cd_parser *parser, bool in_expression);
bool cd_accept_word(struct cd_parser *parser, const char *word);
size_t cd_parse_port(struct cd_parser *parser);     /* after its '~' */
size_t cd_parse_variable(struct cd_parser *parser); /* after its '$' */

#endif
