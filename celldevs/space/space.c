#include "space/space.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

struct cd_space *cd_space_new(weft_cells *model, const char *name, const char *at, weft_model coupled)
{
    struct cd_context *context = &model->context;
    struct cd_space *space = cd_new(context, 1, sizeof *space);
    space->model = model;
    space->name = name;
    space->at = at;
    space->index = (uint32_t)model->spaces.count;
    space->coupled = coupled;
    space->program.graph = (struct cd_graph){.context = context, .tolerance = model->options.tolerance};
    space->program.width = 1;
    space->program.single_literals = model->options.classic;
    CD_PUSH(context, space->program.ports, "out");
    CD_PUSH(context, model->spaces, space);
    return space;
}

void cd_space_shape(struct cd_space *space, const char *at, size_t dimensions, const int32_t *extent)
{
    struct cd_context *context = &space->model->context;
    size_t cells = 1;
    if (!dimensions || dimensions > WEFT_MOST_DIMENSIONS)
        cd_error(context, at, "a space must have 1 to %d dimensions", WEFT_MOST_DIMENSIONS);
    for (size_t d = 0; d < dimensions; d++) {
        if (extent[d] < 1)
            cd_error(context, at, "each side of a space must be at least 1");
        cells *= (size_t)extent[d];
        if (cells > CD_MOST_CELLS || extent[d] > INT32_MAX / 4)
            cd_error(context, at, "this space is too large: the limits are %zu cells, and %d a side",
                     CD_MOST_CELLS, INT32_MAX / 4);
        space->extent.at[d] = extent[d];
    }
    space->dimensions = space->program.dimensions = dimensions;
    space->cells = cells;
    CD_PUSH(context, space->zones, ((struct cd_zone){{.high = space->extent}, CD_NO_RULES}));
}

void cd_space_add_neighbor(struct cd_space *space, const char *at, const int32_t *offset)
{
    struct cd_context *context = &space->model->context;
    struct cd_point point = {{0}};
    memcpy(point.at, offset, space->dimensions * sizeof *offset);
    size_t *slot =
        cd_map_slot(context, &space->program.neighbor_index, offset, space->dimensions * sizeof *offset);
    if (*slot)
        return;
    if (space->neighbors.count == CD_MOST_NEIGHBORS)
        cd_error(context, at, "a cell may have at most %d neighbours", CD_MOST_NEIGHBORS);
    CD_PUSH(context, space->neighbors, point);
    *slot = space->program.neighbors = space->neighbors.count;
}

/* Finds or makes one. The pointer holds until the next call. */
struct cd_terminal *cd_space_terminal(struct cd_space *space, bool input, uint32_t cell, const char *name)
{
    struct cd_context *context = &space->model->context;
    struct cd_terminals *terminals = input ? &space->inlets : &space->outlets;
    struct cd_names *names = input ? &space->program.inputs : &space->program.outputs;
    size_t number = cd_find_name(names, name);
    if (number == names->count)
        cd_add_name(context, names, name);
    uint32_t key[] = {cell, (uint32_t)number};
    size_t *slot = cd_map_slot(context, &terminals->index, key, sizeof key);
    if (!*slot) {
        char label[CD_POSITION_SIZE];
        struct cd_point point = cd_point_of(space, cell);
        size_t port = cd_find_name(&space->program.ports, strncmp(name, "out_", 4) ? name : name + 4);
        bool carries = port < space->program.ports.count && (!port || !strncmp(name, "out_", 4));
        weft_model model =
            weft_devs_add_terminal(space->model->devs, space->coupled, cd_cell_name(space, &point, label));
        struct cd_terminal terminal = {0,
                                       cell,
                                       key[1],
                                       CD_NO_RULES,
                                       carries ? (uint32_t)port : CD_NO_PORT,
                                       cd_check(context, NULL, model)};
        CD_PUSH(context, *terminals, terminal);
        *slot = terminals->count;
    }
    return &terminals->items[*slot - 1];
}

/* A transport cell that is given its own value outputs nothing, whatever the delay. */
bool cd_rule_can_change(const struct cd_space *space, const struct cd_rule *rule)
{
    static const struct cd_point centre = {{0}};
    for (size_t i = 0; i < rule->results.count; i++) {
        const struct cd_node *value = rule->results.items[i].value[0];
        if (space->inertial || space->program.width > 1 || value->op != CD_NEIGHBOR ||
            value->first != rule->results.items[i].target ||
            memcmp(&space->neighbors.items[value->second], &centre, sizeof centre) != 0)
            return true;
    }
    return false;
}

/* Under transport delay a tile's earliest send is after the least delay. An inertial output may be revoked
 * at any later evaluation, and those are spaced only by the delays' greatest common divisor. */
// NOLINTNEXTLINE(misc-no-recursion): bounded by `depth`
static double with_delay(const struct cd_space *space, double lookahead, const struct cd_node *delay,
                         int depth)
{
    if (delay->op == CD_SELECT && depth < 12)
        return with_delay(space, with_delay(space, lookahead, delay->operands[1], depth + 1),
                          delay->operands[2], depth + 1);
    if (delay->op != CD_CONSTANT || !(delay->constant >= 1 && delay->constant < 0x1p53) || lookahead == 0)
        return 0;
    double whole = floor(delay->constant);
    if (!space->inertial || isinf(lookahead))
        return fmin(lookahead, whole);
    return cd_find_function(cd_functions, "gcd")->two(lookahead, whole);
}

double cd_space_lookahead(const struct cd_space *space)
{
    double lookahead = space->rule || space->inlets.count || space->outlets.count ? 0 : INFINITY;
    for (size_t i = 0; i < space->program.rules.count; i++)
        if (cd_rule_can_change(space, &space->program.rules.items[i]))
            lookahead = with_delay(space, lookahead, space->program.rules.items[i].delay, 0);
    return isinf(lookahead) ? 0 : lookahead;
}

bool cd_space_contains(const struct cd_space *space, const struct cd_point *point)
{
    for (size_t d = 0; d < space->dimensions; d++)
        if (point->at[d] < 0 || point->at[d] >= space->extent.at[d])
            return false;
    return true;
}

uint32_t cd_cell_at(const struct cd_space *space, const struct cd_point *point)
{
    uint32_t cell = 0;
    for (size_t d = 0; d < space->dimensions; d++)
        cell = cell * (uint32_t)space->extent.at[d] + (uint32_t)point->at[d];
    return cell;
}

uint32_t cd_need_cell(const struct cd_space *space, const char *at, const struct cd_point *point)
{
    char name[CD_POSITION_SIZE], last[CD_POSITION_SIZE];
    if (cd_space_contains(space, point))
        return cd_cell_at(space, point);
    struct cd_point corner = cd_point_of(space, space->cells - 1);
    cd_error(&space->model->context, at, "%s is outside the space, whose last cell is %s",
             cd_cell_name(space, point, name), cd_cell_name(space, &corner, last));
}

struct cd_point cd_point_of(const struct cd_space *space, size_t cell)
{
    struct cd_point point = {{0}};
    for (size_t d = space->dimensions; d--; cell /= (size_t)space->extent.at[d])
        point.at[d] = (int32_t)(cell % (size_t)space->extent.at[d]);
    return point;
}

const char *cd_cell_name(const struct cd_space *space, const struct cd_point *point,
                         char text[CD_POSITION_SIZE])
{
    int length = snprintf(text, CD_POSITION_SIZE, "%.200s", space->name);
    for (size_t d = 0; d < space->dimensions; d++)
        length += snprintf(text + length, CD_POSITION_SIZE - (size_t)length, "%c%d%s", d ? ',' : '(',
                           point->at[d], d + 1 == space->dimensions ? ")" : "");
    return text;
}

bool cd_next_point(const struct cd_box *box, size_t dimensions, size_t skipped_axis, struct cd_point *point)
{
    for (size_t d = dimensions; d--;) {
        if (d == skipped_axis)
            continue;
        if (++point->at[d] < box->high.at[d])
            return true;
        point->at[d] = box->low.at[d];
    }
    return false;
}

bool cd_intersect(struct cd_box *box, const struct cd_box *other, size_t dimensions)
{
    bool any = true;
    for (size_t d = 0; d < dimensions; d++) {
        box->low.at[d] = other->low.at[d] > box->low.at[d] ? other->low.at[d] : box->low.at[d];
        box->high.at[d] = other->high.at[d] < box->high.at[d] ? other->high.at[d] : box->high.at[d];
        any &= box->low.at[d] < box->high.at[d];
    }
    return any;
}

double cd_value_part(const struct cd_value *value, size_t part, size_t width)
{
    if (part == 0)
        return cd_canonical(value->first);
    if (part == width - 1)
        return (double)value->length;
    return part < value->length ? cd_canonical(value->items[part]) : NAN;
}
