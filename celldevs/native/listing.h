/* Native code for a set of rules, on x86-64 with AVX2: first a straight-line listing of vector operations,
 * then machine code. It does exactly the interpreter's IEEE operations, four cells at a time. Rules that
 * use anything but neighbours, counts, arithmetic, comparisons and `if` are left to the interpreter. */
#ifndef CD_LISTING_H
#define CD_LISTING_H

#include "rules/lanes.h"
#include "rules/rules.h"

enum cd_instruction {
    CD_I_POOL, /* a constant, in the pool at `detail` */
    CD_I_LOAD, /* the cells `detail` bytes from the quad */
    CD_I_ADD,
    CD_I_SUBTRACT,
    CD_I_MULTIPLY,
    CD_I_DIVIDE,
    CD_I_MIN, /* these two give the second operand if either is NaN */
    CD_I_MAX,
    CD_I_AND,
    CD_I_AND_NOT, /* the first operand is the one negated */
    CD_I_OR,
    CD_I_COMPARE, /* by the predicate in `detail` */
    CD_I_FLOOR,
    CD_I_BLEND, /* the second operand where the third is set, else the first */
    CD_I_SAME_BITS,
    CD_I_ADD_WORDS,
    CD_I_SUBTRACT_WORDS
};

/* A step's operands are earlier steps. Step 0 stands for none. */
enum { CD_MOST_STEPS = 1024, CD_TIME_CONSTANT = 0 };

struct cd_step {
    enum cd_instruction instruction;
    uint16_t operands[3];
    int32_t detail;
};

struct cd_listing {
    struct cd_step steps[CD_MOST_STEPS];
    uint64_t constants[CD_MOST_STEPS]; /* their bits */
    size_t count, constant_count;
    /* Only `result` and `same` are always there. `delay` is absent if the caller knows it, and `decided`
     * if some rule is sure to be true and to have a good delay. */
    uint16_t result, same, delay, decided;
};

/* Where the rules read. Results are compared with the plane `compared` slots on. */
struct cd_frame {
    const ptrdiff_t *offsets;
    size_t compared;
    bool wants_delay;
};

/* native/lower.c. False if the rules cannot be compiled. */
bool cd_lower(const struct cd_program *program, uint32_t set, const struct cd_frame *frame,
              struct cd_listing *listing);

/* native/interleave.c. Makes a listing that does each step for so many quads in a row. False if it would be
 * too long. */
bool cd_interleave(const struct cd_listing *listing, size_t quads, struct cd_listing *wide);

/* In such a listing, the step that does for `quad` what `step` does for the first. */
static inline uint16_t cd_step_for(const struct cd_listing *listing, uint16_t step, size_t quad)
{
    return step && listing->steps[step].instruction != CD_I_POOL ? (uint16_t)(step + quad) : step;
}

/* Evaluates the cells of each quad up to `end`, and writes for it an entry of those that changed, and four
 * delays if asked. With `decided`, a quad is left holding the cells that were not. */
typedef void cd_native_fn(struct cd_entry *quads, const struct cd_entry *end, const double *planes,
                          struct cd_entry *entries, double *pool, double *delays);

/* Evaluates the 64 slots from `cells` on, and returns those whose result is the same as before. */
typedef uint64_t cd_native_strip_fn(const double *cells, double *results, double *pool);

/* native/x86.c. The pool must have a quad of numbers for each constant, and then for each step. */
void cd_assemble(struct cd_context *context, const struct cd_listing *listing, struct cd_bytes *code);

/* Appends a cd_native_strip_fn, for a listing with neither `delay` nor `decided`. */
void cd_assemble_strip(struct cd_context *context, const struct cd_listing *listing, struct cd_bytes *code);

#endif
