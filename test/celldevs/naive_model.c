/* Makes a random model, and writes it in CD++'s language. */
#include <math.h>

#include "celldevs/naive.h"
#include "support/dice.h"

// NOLINTBEGIN(misc-no-recursion): trees are a few levels deep
/* V stands for an operand that is a value, and C for one that is a condition. */
static const char *const forms[] = {
    [PLUS] = "(V + V)",    [MINUS] = "(V - V)",       [TIMES] = "(V * V)",
    [OVER] = "(V / V)",    [LEAST] = "min(V, V)",     [GREATEST] = "max(V, V)",
    [SIZE] = "abs(V)",     [FLOOR] = "trunc(V)",      [MODULO] = "remainder(V, V)",
    [IF] = "if(C, V, V)",  [IFU] = "ifu(C, V, V, V)", [EQUAL] = "V = V",
    [UNEQUAL] = "V != V",  [BELOW] = "V < V",         [ABOVE] = "V > V",
    [AT_MOST] = "V <= V",  [AT_LEAST] = "V >= V",     [IS_UNDEFINED] = "isundefined(V)",
    [IS_EVEN] = "even(V)", [NOT] = "not (C)",         [AND] = "(C and C)",
    [OR] = "(C or C)",     [XOR] = "(C xor C)",       [IMP] = "(C imp C)",
    [EQV] = "(C eqv C)",
};

static double draw_number(uint64_t *dice)
{
    static const double rare[] = {NAN, NAN, 0.5, -1, 2 + 5e-9, 1e308};
    return roll(dice, 6) ? roll(dice, 4) : rare[roll(dice, 6)];
}

static struct node *new_node(struct model *model, enum op op, double number)
{
    struct node *node = &model->nodes[model->node_count++];
    *node = (struct node){.op = op, .number = number};
    return node;
}

static enum op draw_op(const struct model *model, uint64_t *dice, bool condition, int depth)
{
    for (;;) {
        int op = condition ? EQUAL + roll(dice, depth > 1 ? EQV + 1 - EQUAL : NOT - EQUAL)
                           : roll(dice, depth > 0 ? TRUTH : PLUS);
        if (!condition && roll(dice, 2))
            op = roll(dice, 3) ? NEIGHBOR : NUMBER;
        if (!model->plain || (op != POSITION && op != VARIABLE && op != MODULO && op != IS_EVEN))
            return (enum op)op;
    }
}

static const struct node *grow(struct model *model, uint64_t *dice, bool condition, int depth)
{
    enum op op = draw_op(model, dice, condition, depth);
    struct node *node =
        new_node(model, op, op == POSITION ? roll(dice, model->dimensions) : draw_number(dice));
    node->neighbor = roll(dice, model->neighbors);
    node->port = roll(dice, model->ports);
    int count = 0;
    for (const char *c = op > COUNT ? forms[op] : op == COUNT && depth > 0 ? "V" : ""; *c; c++)
        if (*c == 'V' || *c == 'C')
            node->operands[count++] = grow(model, dice, *c == 'C', depth - 1);
    if (op == COUNT && !count)
        node->operands[0] = new_node(model, NUMBER, node->number);
    return node;
}

static const struct node *draw_delay(struct model *model, uint64_t *dice, bool uniform)
{
    static const double delays[] = {10, 10, 20, 30, 15.7, 70, 0};
    struct node *delay = new_node(model, NUMBER, uniform ? 10 : delays[roll(dice, 7)]);
    if (uniform || roll(dice, 4))
        return delay;
    struct node *choice = new_node(model, IF, 0);
    choice->operands[0] = grow(model, dice, true, 1);
    choice->operands[1] = delay;
    choice->operands[2] = new_node(model, NUMBER, 40);
    return choice;
}

static void draw_rules(struct model *model, uint64_t *dice, int set)
{
    bool uniform = !roll(dice, 3);
    model->rule_count[set] = 1 + roll(dice, MOST_RULES);
    for (int i = 0; i < model->rule_count[set]; i++) {
        struct rule *rule = &model->rules[set][i];
        bool catch_all = i + 1 == model->rule_count[set] && roll(dice, 4);
        rule->condition = catch_all ? new_node(model, TRUTH, 1) : grow(model, dice, true, 3);
        rule->delay = draw_delay(model, dice, uniform);
        for (int port = 0; port < model->ports; port++)
            rule->results[port] = model->ports == 1 || roll(dice, 3) ? grow(model, dice, false, 2) : NULL;
        rule->assignment = !model->plain && roll(dice, 2) ? grow(model, dice, false, 2) : NULL;
    }
}

static bool is_new_offset(const struct model *model)
{
    for (int n = 0; n < model->neighbors; n++)
        if (!memcmp(model->offsets[n], model->offsets[model->neighbors], sizeof model->offsets[n]))
            return false;
    return true;
}

/* Each zone ends with a rule that adds to a neighbour, and has one delay, which differs between zones. */
static void make_busy(struct model *model, uint64_t *dice)
{
    for (int set = 0; set < 2; set++) {
        struct node *sum = new_node(model, PLUS, 0);
        struct rule *last = &model->rules[set][model->rule_count[set] - 1];
        sum->operands[0] = new_node(model, NEIGHBOR, 0);
        sum->operands[1] = roll(dice, 2) ? new_node(model, TIME, 0) : last->results[0];
        last->results[0] = sum;
        last->condition = new_node(model, TRUTH, 1);
        for (struct rule *rule = model->rules[set]; rule <= last; rule++)
            rule->delay = new_node(model, NUMBER, 10 + 10 * set);
    }
}

void model_generate(uint64_t seed, bool busy, struct model *model)
{
    static const int longest[] = {300, 26, 8, 5};
    uint64_t dice = dice_for(seed);
    memset(model, 0, sizeof *model);
    model->dimensions = 1 + roll(&dice, 4);
    model->cells = 1;
    for (int d = 0; d < model->dimensions; d++)
        model->cells *= model->extent[d] = 1 + roll(&dice, longest[model->dimensions - 1]);
    model->wrapped = roll(&dice, 2);
    model->inertial = roll(&dice, 2);
    model->plain = roll(&dice, 2);
    if (busy) {
        model->dimensions = 2;
        model->extent[0] = 1 + roll(&dice, 3);
        model->extent[1] = 150 + roll(&dice, MOST_CELLS / 3 - 150);
        model->cells = model->extent[0] * model->extent[1];
        model->plain = true;
    }
    model->ports = model->plain ? 1 : 1 + roll(&dice, PORTS);
    for (int tries = 1 + roll(&dice, MOST_NEIGHBORS); tries; tries--) {
        for (int d = 0; d < model->dimensions; d++)
            model->offsets[model->neighbors][d] = roll(&dice, 12) ? roll(&dice, 3) - 1 : roll(&dice, 15) - 7;
        model->neighbors += is_new_offset(model);
    }
    for (int cell = 0; cell < model->cells; cell++)
        model->initial[cell] = draw_number(&dice);
    model->zone_from = roll(&dice, 2) ? roll(&dice, model->extent[0]) : model->extent[0];
    draw_rules(model, &dice, 0);
    draw_rules(model, &dice, 1);
    if (busy)
        make_busy(model, &dice);
}

static void print_number(FILE *file, double number)
{
    fprintf(file, isnan(number) ? "?" : "%.17g", number);
}

static void print_point(const struct model *model, FILE *file, const int *point)
{
    for (int d = 0; d < model->dimensions; d++)
        fprintf(file, "%c%d", d ? ',' : '(', point[d]);
    fputs(")", file);
}

static void print_node(const struct model *model, FILE *file, const struct node *node)
{
    const char *form = node->op == COUNT      ? node->port ? "statecount(V, ~p)" : "statecount(V)"
                       : node->op == TIME     ? "time"
                       : node->op == VARIABLE ? "$v"
                       : node->op == TRUTH    ? "t"
                       : node->op > COUNT     ? forms[node->op]
                                              : "";
    if (node->op == NUMBER)
        print_number(file, node->number);
    if (node->op == POSITION)
        fprintf(file, "cellpos(%g)", node->number);
    if (node->op == NEIGHBOR) {
        print_point(model, file, model->offsets[node->neighbor]);
        fputs(node->port ? "~p" : "", file);
    }
    for (int count = 0; *form; form++) {
        if (*form == 'V' || *form == 'C')
            print_node(model, file, node->operands[count++]);
        else
            putc(*form, file);
    }
}
// NOLINTEND(misc-no-recursion)

static void print_part(const struct model *model, FILE *file, const char *before, const struct node *node,
                       const char *after)
{
    if (!node)
        return;
    fputs(before, file);
    print_node(model, file, node);
    fputs(after, file);
}

void model_print(const struct model *model, FILE *file)
{
    int corner[4] = {model->zone_from}, last[4];
    for (int d = 0; d < 4; d++)
        last[d] = model->extent[d] - 1;
    fprintf(file,
            "[top]\ncomponents : m\n[m]\ntype : cell\ndelay : %s\nborder : %s\ninitialmapvalue : m.map\n"
            "localtransition : set0\nstatevariables : v\nstatevalues : 1\n%sdim : ",
            model->inertial ? "inertial" : "transport", model->wrapped ? "wrapped" : "nowrapped",
            model->ports > 1 ? "neighborports : p\n" : "");
    print_point(model, file, model->extent);
    for (int n = 0; n < model->neighbors; n++) {
        fputs("\nneighbors : ", file);
        print_point(model, file, model->offsets[n]);
    }
    if (model->zone_from < model->extent[0]) {
        fputs("\nzone : set1 { ", file);
        print_point(model, file, corner);
        fputs("..", file);
        print_point(model, file, last);
        fputs(" }", file);
    }
    for (int set = 0; set < 2; set++) {
        fprintf(file, "\n[set%d]\n", set);
        for (const struct rule *rule = model->rules[set]; rule < model->rules[set] + model->rule_count[set];
             rule++) {
            fputs("rule : { ", file);
            print_part(model, file, "~out := ", rule->results[0], "; ");
            print_part(model, file, "~p := ", rule->results[1], "; ");
            fputs("} ", file);
            print_part(model, file, "{ $v := ", rule->assignment, "; } ");
            print_part(model, file, "{ ", rule->delay, " } ");
            print_part(model, file, "{ ", rule->condition, " }\n");
        }
    }
}
