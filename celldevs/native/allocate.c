/* Gives the steps registers, in one pass, and has the machine write their instructions. When the registers
 * run out, the value whose next use is furthest goes to a home in the frame. */
#include <string.h>

#include "native/machine.h"

#define NEVER UINT32_MAX

struct value {
    struct cd_place place; /* its home has an offset of 0 in the frame until it needs one */
    bool at_home;
    uint32_t next_use, uses;
    uint32_t later_use[CD_OPERANDS]; /* of each operand, after this step */
};

/* The registers as they were at a skip. */
struct fork {
    size_t jump;
    uint32_t step, holders[CD_REGISTERS];
    uint64_t at_home;
};

struct allocator {
    struct cd_code *code;
    const struct cd_machine *machine;
    struct cd_frame_plan *plan;
    struct cd_step *steps;
    struct value *values;
    uint32_t count, holders[CD_REGISTERS];
    uint64_t pinned, in_use; /* `in_use` by the step in hand */
    CD_ARRAY(int32_t) free_homes;
    CD_ARRAY(struct fork) forks;
};

static bool is_leaf(const struct cd_step *step)
{
    return step->instruction == CD_I_CONSTANT || step->instruction == CD_I_LOAD;
}

/* From the end, so that steps which lead to no effect are dropped. */
static void find_uses(struct allocator *allocator)
{
    for (uint32_t index = 0; index < allocator->count; index++)
        allocator->values[index] = (struct value){.place = {CD_IN_MEMORY}, .next_use = NEVER};
    for (uint32_t index = allocator->count; --index;) {
        struct cd_step *step = &allocator->steps[index];
        if (step->instruction < CD_I_PUT && !allocator->values[index].uses)
            *step = (struct cd_step){CD_I_NOTHING};
        for (size_t i = 0; i < CD_OPERANDS; i++)
            allocator->values[index].later_use[i] = allocator->values[step->operands[i]].next_use;
        for (size_t i = 0; i < CD_OPERANDS; i++) {
            allocator->values[step->operands[i]].next_use = index;
            allocator->values[step->operands[i]].uses++;
        }
    }
}

/* `x and (a < b)` is one instruction where a comparison takes a mask. */
static void fuse_comparisons(struct allocator *allocator)
{
    for (struct cd_step *step = allocator->steps; step < allocator->steps + allocator->count; step++) {
        for (size_t i = 2; step->instruction == CD_I_AND && i--;) {
            const struct cd_step *comparison = &allocator->steps[step->operands[i]];
            uint32_t other = step->operands[!i];
            if (comparison->instruction != CD_I_COMPARE || comparison->operands[CD_MASK] ||
                allocator->values[step->operands[i]].uses != 1)
                continue;
            *step = *comparison;
            step->operands[CD_MASK] = other;
        }
    }
}

static int32_t call_offset(const struct allocator *allocator, const struct cd_step *step, size_t member)
{
    return (int32_t)(allocator->plan->calls + (size_t)step->detail * sizeof(struct cd_call) + member);
}

static void find_homes(struct allocator *allocator)
{
    for (uint32_t index = 1; index < allocator->count; index++) {
        const struct cd_step *step = &allocator->steps[index];
        struct value *value = &allocator->values[index];
        if (step->instruction == CD_I_LOAD)
            value->place = (struct cd_place){CD_IN_MEMORY, true, step->detail};
        else if (step->instruction == CD_I_CONSTANT)
            value->place.offset = (int32_t)allocator->plan->constants + step->detail * CD_OCTET_BYTES;
        else if (step->instruction == CD_I_CALL)
            value->place.offset = call_offset(allocator, step, offsetof(struct cd_call, result));
        value->at_home = value->place.in_cells || value->place.offset;
    }
}

static struct cd_place home_of(struct allocator *allocator, uint32_t index)
{
    struct cd_place *place = &allocator->values[index].place;
    if (!place->in_cells && !place->offset && allocator->free_homes.count) {
        place->offset = allocator->free_homes.items[--allocator->free_homes.count];
    } else if (!place->in_cells && !place->offset) {
        place->offset = (int32_t)allocator->plan->size;
        allocator->plan->size += CD_OCTET_BYTES;
    }
    return (struct cd_place){CD_IN_MEMORY, place->in_cells, place->offset};
}

static void hold(struct allocator *allocator, int reg, uint32_t index)
{
    allocator->holders[reg] = index;
    allocator->values[index].place.reg = reg;
}

static void vacate(struct allocator *allocator, int reg)
{
    allocator->values[allocator->holders[reg]].place.reg = CD_IN_MEMORY;
    allocator->holders[reg] = 0;
}

static void evict(struct allocator *allocator, int reg)
{
    uint32_t index = allocator->holders[reg];
    if (index && !allocator->values[index].at_home)
        allocator->machine->store(allocator->code, reg, home_of(allocator, index));
    allocator->values[index].at_home = true;
    vacate(allocator, reg);
}

static int take_register(struct allocator *allocator, uint32_t index)
{
    bool is_mask = cd_gives_mask(allocator->steps[index].instruction);
    uint64_t allowed = is_mask ? allocator->machine->masks : allocator->machine->vectors;
    int best = 0;
    uint32_t furthest = 0;
    CD_EACH_BIT (reg, allowed & ~allocator->pinned & ~allocator->in_use) {
        uint32_t use = allocator->holders[reg] ? allocator->values[allocator->holders[reg]].next_use : NEVER;
        best = use > furthest ? (int)reg : best;
        furthest = use > furthest ? use : furthest;
    }
    evict(allocator, best);
    hold(allocator, best, index);
    allocator->in_use |= 1ULL << best;
    return best;
}

static void bring_in(struct allocator *allocator, uint32_t index)
{
    if (index && allocator->values[index].place.reg == CD_IN_MEMORY)
        allocator->machine->load(allocator->code, take_register(allocator, index), home_of(allocator, index));
}

/* The most used constants stay in registers for the whole loop. */
static void pin_constants(struct allocator *allocator)
{
    for (int pinned = 0; pinned < allocator->machine->most_pinned; pinned++) {
        uint32_t best = 0, most_uses = 0;
        for (uint32_t index = 1; index < allocator->count; index++) {
            const struct value *value = &allocator->values[index];
            if (allocator->steps[index].instruction == CD_I_CONSTANT && value->place.reg == CD_IN_MEMORY &&
                value->uses > most_uses) {
                best = index;
                most_uses = value->uses;
            }
        }
        bring_in(allocator, best);
        allocator->pinned |= allocator->in_use;
    }
}

static void fetch_operands(struct allocator *allocator, uint32_t index, struct cd_place places[CD_OPERANDS])
{
    const struct cd_step *step = &allocator->steps[index];
    const struct cd_step *b = &allocator->steps[step->operands[CD_B]];
    bool b_from_memory =
        allocator->machine->reads_memory && step->instruction != CD_I_CALL &&
        !cd_gives_mask(b->instruction) &&
        (b->instruction == CD_I_CONSTANT || allocator->values[index].later_use[CD_B] == NEVER);
    allocator->in_use = 0;
    for (size_t i = 0; i < CD_OPERANDS; i++)
        if (allocator->values[step->operands[i]].place.reg != CD_IN_MEMORY)
            allocator->in_use |= 1ULL << allocator->values[step->operands[i]].place.reg;
    for (size_t i = 0; i < CD_OPERANDS; i++)
        if (i != CD_B || !b_from_memory)
            bring_in(allocator, step->operands[i]);
    for (size_t i = 0; i < CD_OPERANDS; i++) {
        places[i] = allocator->values[step->operands[i]].place;
        allocator->values[step->operands[i]].next_use = allocator->values[index].later_use[i];
    }
}

static void release_if_dead(struct allocator *allocator, uint32_t index)
{
    struct value *value = &allocator->values[index];
    const struct cd_step *step = &allocator->steps[index];
    if (!index || value->next_use != NEVER)
        return;
    if (value->place.reg != CD_IN_MEMORY && !(allocator->pinned >> value->place.reg & 1))
        vacate(allocator, value->place.reg);
    if (value->place.offset && !is_leaf(step) && step->instruction != CD_I_CALL) {
        CD_PUSH(allocator->code->context, allocator->free_homes, value->place.offset);
        value->place.offset = 0;
    }
}

static int result_register(struct allocator *allocator, uint32_t index)
{
    const struct cd_step *step = &allocator->steps[index];
    uint32_t a = step->operands[CD_A];
    int reg = allocator->values[a].place.reg;
    uint64_t allowed =
        cd_gives_mask(step->instruction) ? allocator->machine->masks : allocator->machine->vectors;
    if (!a || allocator->values[a].next_use != NEVER || !((allowed & ~allocator->pinned) >> reg & 1) ||
        a == step->operands[CD_B])
        return take_register(allocator, index);
    vacate(allocator, reg);
    hold(allocator, reg, index);
    return reg;
}

/* The registers are put back as they were, so that a call which no lane wants costs only the test. */
static void call(struct allocator *allocator, const struct cd_step *step, const struct cd_place *operands)
{
    const struct cd_machine *machine = allocator->machine;
    size_t jump = machine->skip(allocator->code, operands[CD_MASK].reg);
    for (size_t i = CD_A; i <= CD_B; i++) {
        size_t member = i == CD_A ? offsetof(struct cd_call, a) : offsetof(struct cd_call, b);
        if (step->operands[i])
            machine->store(allocator->code, operands[i].reg,
                           (struct cd_place){CD_IN_MEMORY, false, call_offset(allocator, step, member)});
    }
    for (size_t i = 0; i < CD_OPERANDS; i++)
        release_if_dead(allocator, step->operands[i]);
    for (int reg = 0; reg < CD_REGISTERS; reg++)
        if (allocator->holders[reg] && !allocator->values[allocator->holders[reg]].at_home)
            machine->store(allocator->code, reg, home_of(allocator, allocator->holders[reg]));
    machine->call(allocator->code, call_offset(allocator, step, 0), operands[CD_MASK].reg);
    for (int reg = 0; reg < CD_REGISTERS; reg++)
        if (allocator->holders[reg])
            machine->load(allocator->code, reg, home_of(allocator, allocator->holders[reg]));
    machine->join(allocator->code, jump);
}

static void skip(struct allocator *allocator, uint32_t index, int mask)
{
    struct fork fork = {allocator->machine->skip(allocator->code, mask), index};
    memcpy(fork.holders, allocator->holders, sizeof fork.holders);
    for (int reg = 0; reg < CD_REGISTERS; reg++)
        fork.at_home |= (uint64_t)allocator->values[fork.holders[reg]].at_home << reg;
    CD_PUSH(allocator->code->context, allocator->forks, fork);
}

/* Older values go back to where the skip left them. Those made since may stay anywhere else: if they were
 * skipped, no lane of theirs is used. */
static void join(struct allocator *allocator)
{
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): every join follows its skip
    struct fork fork = allocator->forks.items[--allocator->forks.count];
    for (int reg = 0; reg < CD_REGISTERS; reg++) {
        uint32_t now = allocator->holders[reg], *before = &fork.holders[reg];
        if (*before != now && allocator->values[*before].next_use == NEVER)
            *before = 0;
        if (now != *before && (*before || now < fork.step || is_leaf(&allocator->steps[now])))
            evict(allocator, reg);
    }
    for (int reg = 0; reg < CD_REGISTERS; reg++) {
        uint32_t before = fork.holders[reg];
        if (before && allocator->holders[reg] != before) {
            allocator->machine->load(allocator->code, reg, home_of(allocator, before));
            hold(allocator, reg, before);
        }
        if (before)
            allocator->values[before].at_home = fork.at_home >> reg & 1;
    }
    allocator->machine->join(allocator->code, fork.jump);
}

static void assemble_step(struct allocator *allocator, uint32_t index)
{
    const struct cd_step *step = &allocator->steps[index];
    struct cd_place operands[CD_OPERANDS];
    if (allocator->code->twins)
        allocator->code->part = step->second_half;
    fetch_operands(allocator, index, operands);
    if (step->instruction == CD_I_CALL)
        call(allocator, step, operands);
    else if (step->instruction == CD_I_SKIP)
        skip(allocator, index, operands[CD_MASK].reg);
    else if (step->instruction == CD_I_JOIN)
        join(allocator);
    else if (step->instruction == CD_I_STORE)
        allocator->machine->store(allocator->code, operands[CD_A].reg,
                                  (struct cd_place){CD_IN_MEMORY, true, step->detail});
    else
        allocator->machine->operate(allocator->code, step,
                                    step->instruction < CD_I_PUT ? result_register(allocator, index) : 0,
                                    operands);
    for (size_t i = 0; i < CD_OPERANDS; i++)
        release_if_dead(allocator, step->operands[i]);
}

/* Leaves the allocator as it found it, with only the pinned constants in registers. */
static void assemble_steps(struct allocator *allocator)
{
    struct value *before = allocator->values;
    uint32_t holders[CD_REGISTERS];
    memcpy(holders, allocator->holders, sizeof holders);
    allocator->values = cd_resize(allocator->code->context, NULL, allocator->count, sizeof *before);
    memcpy(allocator->values, before, allocator->count * sizeof *before);
    for (uint32_t index = 1; index < allocator->count; index++)
        if (allocator->steps[index].instruction > CD_I_LOAD)
            assemble_step(allocator, index);
    cd_resize(allocator->code->context, allocator->values, 0, 0);
    allocator->values = before;
    memcpy(allocator->holders, holders, sizeof holders);
}

/* One half of an octet is mostly a chain of steps that wait for each other, so where no branch is needed the
 * two halves take turns step by step. Step i becomes 2i - 1 and 2i. */
static bool twin_steps(struct cd_code *code, struct cd_listing *listing)
{
    size_t count = listing->steps.count;
    for (size_t i = 0; i < count; i++)
        if (listing->steps.items[i].instruction == CD_I_SKIP)
            return false;
    CD_RESERVE(code->context, listing->steps, 2 * count);
    struct cd_step *steps = listing->steps.items;
    for (size_t i = count; --i;) {
        struct cd_step first = steps[i], second = first;
        for (size_t j = 0; j < CD_OPERANDS && first.instruction != CD_I_NOTHING; j++) {
            uint32_t operand = first.operands[j];
            first.operands[j] = operand ? 2 * operand - 1 : 0;
            second.operands[j] =
                steps[operand].instruction == CD_I_CONSTANT ? first.operands[j] : 2 * operand;
        }
        second.second_half = true;
        second.detail +=
            first.instruction == CD_I_LOAD || first.instruction == CD_I_STORE ? CD_OCTET_BYTES / 2 : 0;
        steps[2 * i - 1] = first;
        steps[2 * i] = second;
    }
    listing->steps.count = 2 * count - 1;
    return true;
}

void cd_assemble(struct cd_code *code, struct cd_listing *listing, struct cd_frame_plan *plan)
{
    const struct cd_machine *machine = code->machine;
    code->twins = machine->begin_second_half && listing->hasty && twin_steps(code, listing);
    struct allocator allocator = {code, machine, plan, listing->steps.items,
                                  .count = (uint32_t)listing->steps.count};
    allocator.values = cd_resize(code->context, NULL, allocator.count, sizeof *allocator.values);
    find_uses(&allocator);
    if (machine->masks != machine->vectors) {
        fuse_comparisons(&allocator);
        find_uses(&allocator);
    }
    find_homes(&allocator);
    code->calls = listing->calls.count;
    code->reads_awake = allocator.steps[1].instruction == CD_I_AWAKE; /* the first, unless it was dropped */
    code->takes_every_half = listing->hasty;
    code->columns = listing->columns;
    machine->begin(code);
    pin_constants(&allocator);
    size_t turn = code->bytes.count;
    machine->begin_turn(code);
    assemble_steps(&allocator);
    if (machine->begin_second_half && !code->twins) {
        size_t jump = machine->begin_second_half(code);
        code->part = 1;
        assemble_steps(&allocator);
        if (jump)
            machine->join(code, jump);
    }
    machine->end(code, turn);
    cd_resize(code->context, allocator.values, 0, 0);
    cd_resize(code->context, allocator.free_homes.items, 0, 0);
    cd_resize(code->context, allocator.forks.items, 0, 0);
}
