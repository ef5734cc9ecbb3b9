/* Random cell models, and a deliberately plain simulator for them that shares no code with the engine:
 * a tree walk for each cell, and one unsorted list of pending outputs. */
#ifndef TEST_NAIVE_H
#define TEST_NAIVE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum { MOST_CELLS = 700, MOST_NEIGHBORS = 7, MOST_RULES = 4, MOST_NODES = 2000, PORTS = 2, MOST_CYCLES = 25 };

/* clang-format off */
enum op {
    NUMBER, NEIGHBOR, TIME, POSITION, VARIABLE, COUNT, PLUS, MINUS, TIMES, OVER, LEAST, GREATEST, SIZE, FLOOR, MODULO, IF, IFU,
    TRUTH, EQUAL, UNEQUAL, BELOW, ABOVE, AT_MOST, AT_LEAST, IS_UNDEFINED, IS_EVEN, NOT, AND, OR, XOR, IMP, EQV
};
/* clang-format on */

struct node {
    enum op op;
    double number;
    int neighbor, port;
    const struct node *operands[4];
};

struct rule {
    const struct node *results[PORTS], *assignment, *delay, *condition; /* the first three may be NULL */
};

struct model {
    int dimensions, extent[4], cells, neighbors, offsets[MOST_NEIGHBORS][4], ports;
    bool wrapped, inertial, plain; /* plain: only what native code can do */
    double initial[MOST_CELLS];
    struct rule rules[2][MOST_RULES]; /* the second set is for the zone */
    int rule_count[2], zone_from;     /* the zone is the cells whose first coordinate is at least this */
    struct node nodes[MOST_NODES];
    int node_count;
};

/* A busy model has long rows, in which many cells change at every step. */
void model_generate(uint64_t seed, bool busy, struct model *model);
void model_print(const struct model *model, FILE *file);

/* Writes "time cell port value" lines. False if zero delays went on for more than MOST_CYCLES. */
bool model_simulate(const struct model *model, double until, FILE *log);
void log_output(FILE *log, double time, unsigned cell, int port, double value);

#endif
