#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "celldevs/naive.h"

struct pending {
    double due, value;
    int cell, port;
    bool gone;
};

struct world {
    const struct model *model;
    double now, visible[MOST_CELLS][PORTS], last[MOST_CELLS][PORTS], variable[MOST_CELLS];
    bool spoke[MOST_CELLS];
    struct pending *queue;
    int queued;
};

static int coordinate(const struct model *model, int cell, int axis)
{
    for (int d = model->dimensions - 1; d > axis; d--)
        cell /= model->extent[d];
    return cell % model->extent[axis];
}

/* -1 if it is outside the space. */
static int neighbor_of(const struct model *model, int cell, int neighbor)
{
    int other = 0;
    for (int d = 0; d < model->dimensions; d++) {
        int at = coordinate(model, cell, d) + model->offsets[neighbor][d], extent = model->extent[d];
        if (!model->wrapped && (at < 0 || at >= extent))
            return -1;
        other = other * extent + (at % extent + extent) % extent;
    }
    return other;
}

static double read_neighbor(const struct world *world, int cell, int neighbor, int port)
{
    int other = neighbor_of(world->model, cell, neighbor);
    return other < 0 ? NAN : world->visible[other][port];
}

static bool equal(double a, double b)
{
    return isnan(a) || isnan(b) ? isnan(a) && isnan(b) : a >= b - 1e-8 && a <= b + 1e-8;
}

/* Truth values are 1, 0 and NaN. */
static double below(double a, double b)
{
    return isnan(a) != isnan(b) ? NAN : (double)(a < b);
}

static double either(double a, double b)
{
    return a == 1 || b == 1 ? 1 : a + b;
}

static double count(const struct world *world, int cell, int port, double value)
{
    int found = 0;
    for (int n = 0; n < world->model->neighbors; n++)
        found += equal(read_neighbor(world, cell, n, port), value);
    return found;
}

// NOLINTNEXTLINE(misc-no-recursion): trees are a few levels deep
static double walk(const struct world *world, int cell, const struct node *node)
{
    double in[4] = {0};
    for (int i = 0; i < 4 && node->operands[i]; i++)
        in[i] = walk(world, cell, node->operands[i]);
    double a = in[0], b = in[1];
    bool undefined = isnan(a) || isnan(b);
    /* clang-format off */
    switch (node->op) {
    case NUMBER: case TRUTH: return node->number;
    case NEIGHBOR: return read_neighbor(world, cell, node->neighbor, node->port);
    case TIME: return world->now;
    case POSITION: return coordinate(world->model, cell, (int)node->number);
    case VARIABLE: return world->variable[cell];
    case COUNT: return count(world, cell, node->port, a);
    case PLUS: return a + b;
    case MINUS: return a - b;
    case TIMES: return a * b;
    case OVER: return b == 0 ? NAN : a / b;
    case LEAST: return undefined ? NAN : a < b ? a : b;
    case GREATEST: return undefined ? NAN : a > b ? a : b;
    case SIZE: return fabs(a);
    case FLOOR: return floor(a);
    case MODULO: return fmod(a, b);
    case IF: return a == 1 ? b : in[2];
    case IFU: return a == 1 ? b : a == 0 ? in[2] : in[3];
    case EQUAL: case EQV: return equal(a, b);
    case UNEQUAL: return !equal(a, b);
    case BELOW: return below(a, b);
    case ABOVE: return below(b, a);
    case AT_MOST: return either(equal(a, b), below(a, b));
    case AT_LEAST: return either(equal(a, b), below(b, a));
    case IS_UNDEFINED: return isnan(a) != 0;
    case IS_EVEN: return fmod(a, 2) == 0;
    case NOT: return 1 - a;
    case AND: return 1 - either(1 - a, 1 - b);
    case OR: return either(a, b);
    case XOR: return fabs(a - b);
    case IMP: return either(1 - a, b);
    }
    /* clang-format on */
    abort();
}

static void enqueue(struct world *world, double due, int cell, int port, double value)
{
    struct pending *queue = reallocarray(world->queue, (size_t)world->queued + 1, sizeof *queue);
    if (!queue)
        abort();
    world->queue = queue;
    queue[world->queued++] = (struct pending){due, value, cell, port, false};
}

static void fire(struct world *world, int cell, const struct rule *rule)
{
    const struct model *model = world->model;
    double due = world->now + floor(walk(world, cell, rule->delay));
    bool changed = false;
    if (rule->assignment)
        world->variable[cell] = walk(world, cell, rule->assignment);
    for (int port = 0; port < model->ports; port++) {
        double result = rule->results[port] ? walk(world, cell, rule->results[port]) : 0;
        result = isinf(result) ? copysign(DBL_MAX, result) : result;
        if (!rule->results[port] ||
            equal(result, (model->inertial ? world->last : world->visible)[cell][port]))
            continue;
        changed = true;
        world->last[cell][port] = result;
        if (!model->inertial)
            enqueue(world, due, cell, port, result);
    }
    if (!changed || !model->inertial)
        return;
    for (int i = 0; i < world->queued; i++)
        world->queue[i].gone |= world->queue[i].cell == cell;
    for (int port = 0; port < model->ports; port++)
        enqueue(world, due, cell, port, world->last[cell][port]);
}

static void evaluate(struct world *world, int cell)
{
    const struct model *model = world->model;
    bool woken = false;
    for (int n = 0; n < model->neighbors; n++)
        woken |= neighbor_of(model, cell, n) >= 0 && world->spoke[neighbor_of(model, cell, n)];
    int set = coordinate(model, cell, 0) >= model->zone_from;
    for (int i = 0; woken && i < model->rule_count[set]; i++) {
        if (walk(world, cell, model->rules[set][i].condition) == 1) {
            fire(world, cell, &model->rules[set][i]);
            return;
        }
    }
}

void log_output(FILE *log, double time, unsigned cell, int port, double value)
{
    fprintf(log, isnan(value) ? "%.0f %u %d ?\n" : "%.0f %u %d %a\n", time, cell, port, value);
}

static int by_cell_and_port(const void *left, const void *right)
{
    const struct pending *a = *(struct pending *const *)left, *b = *(struct pending *const *)right;
    return a->cell != b->cell ? a->cell - b->cell : a->port != b->port ? a->port - b->port : (int)(a - b);
}

static void output_due(struct world *world, FILE *log)
{
    struct pending **due = calloc((size_t)world->queued + 1, sizeof(struct pending *));
    size_t count = 0;
    if (!due)
        abort();
    for (int i = 0; i < world->queued; i++)
        if (!world->queue[i].gone && world->queue[i].due == world->now)
            due[count++] = &world->queue[i];
    qsort(due, count, sizeof(struct pending *), by_cell_and_port);
    for (size_t i = 0; i < count; i++) {
        log_output(log, world->now, (unsigned)due[i]->cell, due[i]->port, due[i]->value);
        world->visible[due[i]->cell][due[i]->port] = due[i]->value;
        world->spoke[due[i]->cell] = due[i]->gone = true;
    }
    free(due);
}

static double drop_gone(struct world *world)
{
    double next = INFINITY;
    int kept = 0;
    for (int i = 0; i < world->queued; i++) {
        if (!world->queue[i].gone) {
            next = fmin(next, world->queue[i].due);
            world->queue[kept++] = world->queue[i];
        }
    }
    world->queued = kept;
    return next;
}

bool model_simulate(const struct model *model, double until, FILE *log)
{
    struct world world = {.model = model};
    for (int cell = 0; cell < model->cells; cell++) {
        world.variable[cell] = 1;
        for (int port = 0; port < model->ports; port++)
            enqueue(&world, 0, cell, port, world.last[cell][port] = model->initial[cell]);
    }
    int cycles = 0;
    while (world.now <= until && cycles < MOST_CYCLES) {
        output_due(&world, log);
        for (int cell = 0; cell < model->cells; cell++)
            evaluate(&world, cell);
        for (int cell = 0; cell < model->cells; cell++)
            world.spoke[cell] = false;
        double next = drop_gone(&world);
        cycles = next == world.now ? cycles + 1 : 0;
        world.now = next;
    }
    free(world.queue);
    return cycles < MOST_CYCLES;
}
