/* A set of rules as a listing of vector steps, which is the same for every processor. It gives exactly the
 * interpreter's IEEE results. A step gives numbers or a mask, and its operands are earlier steps.
 *
 * In a narrow listing a lane is a signed byte, sums saturate, and a mask is a number whose bits are all
 * alike. */
#ifndef CD_LISTING_H
#define CD_LISTING_H

#include "rules/lanes.h"
#include "rules/rules.h"

enum cd_instruction {
    CD_I_NOTHING,
    CD_I_CONSTANT, /* constant number `detail` */
    CD_I_LOAD,     /* the slots `detail` bytes from the cells */

    CD_I_GATHER,   /* narrow: the same, which there takes instructions of its own */
    CD_I_TABLE,    /* column `detail`, by slot */
    CD_I_GET,      /* column `detail`, by lane */
    CD_I_GET_BITS, /* narrow: the turn's mask in column `detail`, as four bytes repeated */
    CD_I_CALL,     /* call number `detail`, which is right only in the lanes of the mask */
    CD_I_ADD,
    CD_I_SUBTRACT,
    CD_I_MULTIPLY,
    CD_I_DIVIDE,
    CD_I_PRODUCT_LESS, /* with vectors of a whole octet: b * c - a, rounded once, where `c` is in the mask's
                          place */
    CD_I_LESS_PRODUCT, /* likewise a - b * c */
    CD_I_MIN,          /* these two give `b` if either is NaN */
    CD_I_MAX,
    CD_I_ROOT,  /* of `b` */
    CD_I_ROUND, /* `b`, by the cd_rounding in `detail` */
    CD_I_AND_BITS,
    CD_I_OR_BITS,
    CD_I_XOR_BITS,
    CD_I_LOOK_UP, /* narrow: byte `b` modulo 16 of the lane's half of `a`, or 0 if `b` is negative */
    CD_I_ADD_WORDS,
    CD_I_TALLY, /* `a` as a word, plus one in the lanes of the mask; `b` is -1 */
    CD_I_BLEND, /* `b` in the lanes of the mask, else `a` */

    CD_I_AWAKE,   /* this and those below give masks */
    CD_I_COMPARE, /* by the cd_predicate in `detail` */
    CD_I_SAME_BITS,
    CD_I_AND,
    CD_I_AND_NOT, /* `a` is the one negated */
    CD_I_OR,

    CD_I_PUT,      /* this and those below give nothing. `a` goes to column `detail`, by lane */
    CD_I_PUT_MASK, /* the mask does */
    CD_I_ASK,      /* narrow: the same, and the frame's `asked` shows whether it had any lane */
    CD_I_PREFETCH, /* column `detail`, by lane, into the second-level cache */
    CD_I_STORE,    /* `a` goes where CD_I_LOAD would read */
    CD_I_SKIP,     /* with no lane in the mask, the steps up to the matching join may be left out */
    CD_I_JOIN
};

enum cd_rounding { CD_TO_EVEN, CD_DOWNWARD, CD_UPWARD, CD_TOWARD_ZERO };
/* A narrow listing has only the first and the last, and no other has the last. */
enum cd_predicate { CD_IS_EQUAL, CD_IS_UNORDERED, CD_IS_LESS, CD_IS_AT_MOST, CD_IS_AT_LEAST, CD_IS_GREATER };
enum cd_operand { CD_A, CD_B, CD_MASK, CD_OPERANDS };

/* Step 0 stands for none. Equal steps are shared by comparing their bytes up to `hidden`. */
struct cd_step {
    enum cd_instruction instruction;
    uint32_t operands[CD_OPERANDS];
    int32_t detail;
    bool hidden;      /* it may have been skipped, so no later step may share it */
    bool second_half; /* see twin_steps() */
    bool partial;     /* it is right only in the lanes that were wanted when it was made */
};

/* The caller may make so many of the flat draws beforehand. A lane that it leaves at 0 is drawn by a call. */
enum { CD_MOST_EARLY_DRAWS = 8 };

/* Changes with a constant delay under this are posted without asking whether they fall past the end of time.
 */
#define CD_LONGEST_PLAIN_DELAY 1e15

/* The first constants are the caller's to set. */
enum {
    CD_TIME_CONSTANT,
    CD_CORNER_CONSTANT, /* for each axis, the place of the tile's first cell */
    CD_FIRST_CONSTANT = CD_CORNER_CONSTANT + WEFT_MOST_DIMENSIONS
};

/* Columns are arrays that the caller gives. After these come, for each parcel group, its mask of changed
 * cells and then its planes' values. */
enum {
    CD_DELAY_COLUMN,
    CD_UNMATCHED_COLUMN, /* cells for which no rule is true */
    CD_FAILED_COLUMN,    /* cells with a bad delay, which are left as they were */
    CD_AHEAD_COLUMN,     /* two, of memory that will be needed soon */
    CD_POSITION_COLUMN =
        CD_AHEAD_COLUMN + 2, /* for each axis, each slot's distance from the tile's first cell */
    CD_DRAWN_COLUMN = CD_POSITION_COLUMN + WEFT_MOST_DIMENSIONS,
    CD_GROUP_COLUMN = CD_DRAWN_COLUMN + CD_MOST_EARLY_DRAWS
};

struct cd_plane_list {
    uint32_t *items;
    size_t count, capacity;
};

/* A constant's bits, which a wider vector repeats. */
struct cd_pattern {
    uint64_t words[4];
};

struct cd_listing {
    CD_ARRAY(struct cd_step) steps;
    CD_ARRAY(struct cd_pattern) constants;
    size_t columns;
    CD_ARRAY(const struct cd_node *) calls; /* what each computes */
    struct cd_plane_list groups;            /* the first of each group of planes that is output together */
    struct cd_plane_list assigned;          /* the variables' planes that it writes */
    uint32_t early_draws[CD_MOST_EARLY_DRAWS], early_count; /* their numbers among the calls */
    uint32_t axes;                                          /* a bit for each whose position is read */
    bool hasty, reads_time, may_match_none, may_fail;
    bool uses_links; /* if so it is right only for cells that have none */
};

/* Code may be for only those cells that have one position along an axis. */
struct cd_fixed_layer {
    bool is_fixed;
    size_t axis, position;
};

/* Where the rules read and write, in planes of `slots` numbers. */
struct cd_storage {
    const ptrdiff_t *offsets;
    size_t slots, compared_plane, variable_plane, group_planes;
    size_t lanes; /* of the machine's vectors */
    bool wants_delay, draws_early, looks_ahead;
    /* A scout changes nothing. To each early draw's column it puts a mask of cells that are likely to want
     * it. */
    bool scouts;
    bool whole_cells; /* the ports hold, and the rules give them, only whole numbers */
    /* Hasty code is for whole octets, with one plane a group. It leaves results as computed, and its masks
     * have lanes, awake or not, that are finite and sure to have changed. The caller settles the others. */
    bool hasty;
    bool narrow; /* the numbers are bytes */
    struct cd_fixed_layer layer;
};

static inline bool cd_gives_mask(enum cd_instruction instruction)
{
    return instruction >= CD_I_AWAKE && instruction < CD_I_PUT;
}

static inline bool cd_counts_as_whole(double value)
{
    return !(__builtin_fabs(value) < 0x1p52) || value == (double)(int64_t)value;
}

/* native/whole.c. The second is whether cells that start whole stay so. Both may say no when unsure. */
bool cd_is_whole(const struct cd_program *program, const struct cd_node *node, bool whole_cells);
bool cd_keeps_cells_whole(const struct cd_program *program);

/* native/lower.c. Fills a zeroed listing, and returns NULL or why the rules cannot be compiled. */
const char *cd_lower(struct cd_program *program, uint32_t set, const struct cd_storage *storage,
                     struct cd_listing *listing);

#endif
