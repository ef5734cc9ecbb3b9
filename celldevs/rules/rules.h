/* A space's rules, and the names that they may use. */
#ifndef CD_RULES_H
#define CD_RULES_H

#include "rules/graph.h"

#define CD_NO_RULES UINT32_MAX

/* Gives `value`, of `width` nodes, to a neighbour port, a variable or a linked output. */
struct cd_store {
    size_t target;
    struct cd_node **value;
};

struct cd_stores {
    struct cd_store *items;
    size_t count, capacity;
};

struct cd_rule {
    struct cd_node *condition, *delay;
    struct cd_stores results, assignments;
    struct cd_stores tried_sends, fired_sends; /* the sends in its condition, and the others */
    const char *at;
    uint32_t set;
};

/* Its rules are consecutive in the program. If none is true, those of `otherwise` are tried. */
struct cd_rule_set {
    const char *name, *at;
    uint32_t first, count, otherwise;
};

struct cd_program {
    struct cd_graph graph;
    CD_ARRAY(struct cd_rule) rules;
    CD_ARRAY(struct cd_rule_set) sets;
    struct cd_map set_index; /* from a name to its index + 1 */

    size_t width;         /* 1, or the longest tuple + 1 */
    bool single_literals; /* numbers in rules are rounded to single precision */
    size_t dimensions, neighbors;
    struct cd_map neighbor_index;     /* from an offset to its index + 1 */
    struct cd_names ports, variables; /* neighbour ports, the first being "out" */
    struct cd_names inputs, outputs;  /* the linked ports of any cell */
};

/* The longest tuple written in some rules. */
size_t cd_longest_tuple(struct cd_scan text);

/* Appends the rules in `text` to the program's last set. */
void cd_compile_rules(struct cd_program *program, struct cd_scan text);

#endif
