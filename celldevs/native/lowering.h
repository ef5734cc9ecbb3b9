/* The state of making a listing, shared by its parts: steps, expressions, functions and rules. */
#ifndef CD_LOWERING_H
#define CD_LOWERING_H

#include "native/listing.h"

/* Roughly in instructions: of the steps that have one user, and of those that others would make again. */
struct cd_cost {
    size_t own, shared;
};

struct cd_lowering;

/* How the parts of a rule become steps. */
struct cd_lowerers {
    uint32_t (*node)(struct cd_lowering *lowering,
                     struct cd_node *node); /* a test, or any part of an expression */
    uint32_t (*value)(struct cd_lowering *lowering, struct cd_node *node);
    uint32_t (*delay)(struct cd_lowering *lowering, struct cd_node *node);
};

/* Targets are numbered as the planes that results are compared with and variables lie in; the delay is last.
 */
struct cd_targets {
    size_t count;
    uint32_t *unchanged; /* what each is where no rule gives it; 0 if none ever does */
    uint32_t *values;
};

struct cd_lowering {
    struct cd_context *context;
    const struct cd_program *program;
    const struct cd_storage *storage;
    struct cd_listing *listing;
    struct cd_lowerers lowerers;
    struct cd_map steps, constants;
    uint32_t stamp;                        /* marks the nodes whose `lowered` is of this lowering */
    uint32_t awake;                        /* no other lane matters, so this also serves as "true" */
    uint32_t none;                         /* "false", where steps are folded; else 0 */
    uint32_t wanted;                       /* the lanes that the steps being made are for */
    uint32_t scouted[CD_MOST_EARLY_DRAWS]; /* a scout's masks so far */
    struct cd_cost cost;
    size_t shared_depth, requests;
    const char *refusal;
};

/* Steps for only some lanes. If there are enough of them, they are skipped where no lane wants them. */
struct cd_scope {
    uint32_t outer, lanes, skip;
    struct cd_cost cost;
};

/* native/steps.c. The end frees the targets, and returns NULL or why the rules cannot be compiled. */
struct cd_lowering cd_lowering_begin(struct cd_program *program, const struct cd_storage *storage,
                                     struct cd_listing *listing);
const char *cd_lowering_end(struct cd_lowering *lowering, const struct cd_targets *targets);
uint32_t cd_step(struct cd_lowering *lowering, struct cd_step wanted);
uint32_t cd_step_constant(struct cd_lowering *lowering, double value);
uint32_t cd_step_pattern(struct cd_lowering *lowering, uint64_t bits);
uint32_t cd_step_vector(struct cd_lowering *lowering, struct cd_pattern pattern);
uint32_t cd_step_load(struct cd_lowering *lowering, size_t plane, ptrdiff_t offset);
uint32_t cd_step_blend(struct cd_lowering *lowering, uint32_t mask, uint32_t set, uint32_t clear);

/* The wanted lanes that are in `mask`, or with `negated` that are not. */
uint32_t cd_wanted_of(struct cd_lowering *lowering, uint32_t mask, bool negated);
bool cd_wants_only(const struct cd_lowering *lowering, uint32_t lanes);
struct cd_scope cd_scope_enter(struct cd_lowering *lowering, uint32_t lanes);

/* True if the steps may be skipped. Their results may then be used only under a mask within the scope's. */
bool cd_scope_leave(struct cd_lowering *lowering, struct cd_scope scope);

/* Lowers a node in a scope for the wanted lanes that are in `mask`, or with `negated` that are not. */
uint32_t cd_lower_for(struct cd_lowering *lowering, uint32_t mask, bool negated, struct cd_node *node);

static inline uint32_t cd_step_of(struct cd_lowering *lowering, enum cd_instruction instruction, uint32_t a,
                                  uint32_t b)
{
    return cd_step(lowering, (struct cd_step){instruction, {a, b}});
}

static inline uint32_t cd_step_compare(struct cd_lowering *lowering, uint32_t a, enum cd_predicate predicate,
                                       uint32_t b)
{
    return cd_step(lowering, (struct cd_step){CD_I_COMPARE, {a, b}, (int32_t)predicate});
}

static inline uint32_t cd_step_undefined(struct cd_lowering *lowering, uint32_t a)
{
    return cd_step_compare(lowering, a, CD_IS_UNORDERED, a);
}

static inline uint32_t cd_step_round(struct cd_lowering *lowering, uint32_t a, enum cd_rounding rounding)
{
    return cd_step(lowering, (struct cd_step){CD_I_ROUND, {0, a}, (int32_t)rounding});
}

static inline uint32_t cd_step_size(struct cd_lowering *lowering, uint32_t a)
{
    return cd_step_of(lowering, CD_I_AND_BITS, a, cd_step_pattern(lowering, INT64_MAX));
}

static inline bool cd_gives_whole(const struct cd_lowering *lowering, const struct cd_node *node)
{
    return cd_is_whole(lowering->program, node, lowering->storage->whole_cells);
}

/* native/choice.c. It leaves `wanted` as the lanes for which no rule is true. */
struct cd_targets cd_lower_choice(struct cd_lowering *lowering, uint32_t set);

/* native/expressions.c. Count the users of every root before lowering any. */
void cd_count_users(struct cd_lowering *lowering, struct cd_node *node);
uint32_t cd_lower_node(struct cd_lowering *lowering, struct cd_node *node);
uint32_t cd_step_within(struct cd_lowering *lowering, uint32_t a, double low, double high);
uint32_t cd_step_near(struct cd_lowering *lowering, uint32_t a, uint32_t b);

/* native/functions.c: a call or a draw; and the mask of a test such as odd(), or 0 if it has no steps. */
uint32_t cd_lower_function(struct cd_lowering *lowering, struct cd_node *node);
uint32_t cd_lower_test(struct cd_lowering *lowering, struct cd_node *node);

#endif
