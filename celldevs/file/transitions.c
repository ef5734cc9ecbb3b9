/* Which rules each cell and each input port has. */
#include <string.h>

#include "file/loader.h"

static void read_rules(void *program, struct cd_scan *value)
{
    cd_compile_rules(program, *value);
    value->at = value->end;
}

static size_t *set_slot(struct cd_program *program, const char *name)
{
    return cd_map_slot(program->graph.context, &program->set_index, name, strlen(name));
}

static uint32_t find_set(struct cd_program *program, const char *name)
{
    size_t index = *set_slot(program, name);
    return index ? (uint32_t)index - 1 : CD_NO_RULES;
}

static struct cd_section *compile_set(struct cd_reading *reading, const char *name, const char *at)
{
    struct cd_context *context = reading->loader->context;
    struct cd_program *program = &reading->space->program;
    struct cd_section *section = cd_need_section(context, at, &reading->loader->sections, name);
    size_t errors = context->errors;
    CD_PUSH(context, program->sets,
            ((struct cd_rule_set){name, section->at, (uint32_t)program->rules.count, 0, CD_NO_RULES}));
    *set_slot(program, name) = program->sets.count;
    cd_each_setting(section, "rule", read_rules, program);
    if (!program->sets.items[program->sets.count - 1].count && errors == context->errors)
        cd_missing_key(section, "rule");
    return section;
}

/* Reads the name of a set of rules, and compiles it and those that its `else` leads to. */
static uint32_t read_rule_set(struct cd_reading *reading, struct cd_scan *value)
{
    struct cd_program *program = &reading->space->program;
    uint32_t first = CD_NO_RULES, first_new = (uint32_t)program->sets.count;
    struct cd_scan otherwise;
    for (uint32_t previous = CD_NO_RULES;; value = &otherwise) {
        cd_peek(value);
        const char *at = value->at, *name = cd_name(value, "the name of a section of rules");
        uint32_t known = find_set(program, name),
                 set = known == CD_NO_RULES ? (uint32_t)program->sets.count : known;
        if (known != CD_NO_RULES && known >= first_new)
            cd_error(value->context, at, "'else' leads back to [%s], so it would never end", name);
        struct cd_section *section = known == CD_NO_RULES ? compile_set(reading, name, at) : NULL;
        *(previous == CD_NO_RULES ? &first : &program->sets.items[previous].otherwise) = set;
        if (!section || !cd_one_setting(section, "else", &otherwise))
            return first;
        previous = set;
    }
}

/* The zones as they are read: `names` has where each one's rules are named, like the space's `zones`. */
struct zoning {
    struct cd_reading *reading;
    CD_ARRAY(struct cd_scan) names;
    size_t current;
};

static void read_zones(void *target, struct cd_scan *value)
{
    struct zoning *zoning = target;
    struct cd_space *space = zoning->reading->space;
    while (cd_peek(value)) {
        struct cd_scan name = *value;
        cd_name(value, "the name of a section of rules");
        name.end = value->at;
        cd_expect(value, "{");
        while (!cd_accept(value, "}")) {
            if (cd_peek(value) != '(')
                cd_unexpected(value, "a cell such as (0,1), or '}'");
            struct cd_zone zone = {cd_read_box(space, value), CD_NO_RULES};
            CD_PUSH(value->context, space->zones, zone);
            CD_PUSH(value->context, zoning->names, name);
            cd_accept(value, ",");
        }
    }
}

/* Marks a box's cells, and returns whether any was not marked yet. */
static bool claim_cells(const struct cd_space *space, const struct cd_box *box, uint64_t *claimed)
{
    size_t last = space->dimensions - 1;
    uint64_t fresh = 0;
    struct cd_point row = box->low;
    do {
        size_t cell = cd_cell_at(space, &row), end = cell + (size_t)(box->high.at[last] - box->low.at[last]);
        for (; cell < end; cell = cell / 64 * 64 + 64) {
            uint64_t bits = (end - cell < 64 ? (1ULL << (end - cell)) - 1 : UINT64_MAX) << cell % 64;
            fresh |= bits & ~claimed[cell / 64];
            claimed[cell / 64] |= bits;
        }
    } while (cd_next_point(box, space->dimensions, last, &row));
    return fresh;
}

static void compile_zone(void *argument)
{
    struct zoning *zoning = argument;
    struct cd_scan *name = &zoning->names.items[zoning->current];
    zoning->reading->space->zones.items[zoning->current].rules = read_rule_set(zoning->reading, name);
    cd_warn_if_more(name);
}

/* Rules that later zones leave no cell for are not compiled. CD++ never looked into them either, and
 * published models have mistakes there. */
static void load_zones(struct cd_reading *reading)
{
    struct cd_context *context = reading->loader->context;
    const struct cd_space *space = reading->space;
    struct zoning zoning = {.reading = reading};
    struct cd_scan local = {0};
    cd_one_setting(reading->section, "localtransition", &local);
    CD_PUSH(context, zoning.names, local);
    cd_each_setting(reading->section, "zone", read_zones, &zoning);
    uint64_t *claimed =
        space->zones.count > 1 ? cd_resize(context, NULL, space->cells / 64 + 1, sizeof *claimed) : NULL;
    for (size_t zone = space->zones.count; claimed && zone--;)
        if (!claim_cells(space, &space->zones.items[zone].box, claimed))
            zoning.names.items[zone].at = NULL;
    cd_resize(context, claimed, 0, 0);
    for (; zoning.current < zoning.names.count; zoning.current++)
        if (zoning.names.items[zoning.current].at)
            cd_try(context, compile_zone, &zoning);
}

static void pass_over_port_rules(const struct cd_space *space, struct cd_scan *value, const char *at,
                                 const char *port)
{
    struct cd_speller speller = cd_speller(port);
    for (size_t i = 0; i < space->program.inputs.count; i++)
        cd_consider(&speller, space->program.inputs.items[i]);
    cd_name(value, "the name of a section of rules");
    cd_warning(value->context, at, "no link reaches a cell's port named '%s', so these rules never run%s",
               port, speller.hint);
}

static void read_port_rules(void *target, struct cd_scan *value)
{
    struct cd_reading *reading = target;
    struct cd_space *space = reading->space;
    while (cd_peek(value)) {
        const char *at = value->at, *port = cd_name(value, "a cell's port, such as in@space(0,0)");
        cd_expect(value, "@");
        uint32_t cell = cd_read_cell(space, value);
        size_t inlets = space->inlets.count;
        if (cd_find_name(&space->program.inputs, port) == space->program.inputs.count) {
            pass_over_port_rules(space, value, at, port);
            continue;
        }
        uint32_t rules = read_rule_set(reading, value);
        cd_space_terminal(space, true, cell, port)->rules = rules;
        if (space->inlets.count > inlets)
            cd_warning(value->context, at,
                       "no link reaches this port of this cell, so these rules never run");
    }
}

void cd_load_rules(struct cd_reading *reading)
{
    struct cd_section *section = reading->section;
    struct cd_space *space = reading->space;
    space->program.width = space->model->longest_tuple + 1;
    load_zones(reading);
    cd_each_setting(section, "portintransition", read_port_rules, reading);
    if (!space->neighbors.count && !section->context->errors)
        cd_warning(section->context, section->at,
                   "[%s] has no 'neighbors', so its cells never evaluate their local rules", section->name);
}
