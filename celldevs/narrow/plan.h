/* A set of rules as a listing on bytes, and what its columns hold. The code only reads the planes, so it can
 * be run again on the same cells. */
#ifndef CD_PLAN_H
#define CD_PLAN_H

#include "narrow/codes.h"
#include "native/listing.h"

enum { CD_AWAKE_LANES, CD_UNMATCHED_LANES, CD_DELAY_CODES, CD_FIXED_COLUMNS };
enum { CD_MOST_INPUTS = 16 };

/* The code puts out the node's own codes; or, if it has `values`, the codes by which to look those up. */
struct cd_input {
    struct cd_node *node;
    double *values;
};

/* What the code cannot compute, it asks the interpreter for. It puts out the lanes that want the answer and
 * the question's inputs, and goes on with whatever the answers' column holds. */
struct cd_question {
    struct cd_node *node;
    struct cd_input inputs[CD_MOST_INPUTS];     /* none of which depends on an answer */
    struct cd_node *draws[CD_MOST_EARLY_DRAWS]; /* the flat ones */
    size_t input_count, draw_count;
    size_t column;   /* the first of its own */
    int cost;        /* for a lane, over that of code on doubles; roughly in nanoseconds */
    bool is_slow;    /* it has a draw that takes a call */
    bool is_uniform; /* a test of the time alone, which is answered beforehand for all the lanes */
};

enum { CD_ASKING, CD_ANSWERED, CD_ANSWERS, CD_FIRST_INPUT };

/* A plane that the rules assign. Its columns are the lanes that differ, and the codes. */
struct cd_assigned {
    uint32_t plane; /* a port's is its visible one */
    size_t column;
};

struct cd_plan {
    CD_ARRAY(struct cd_question) questions;
    CD_ARRAY(struct cd_assigned) assigned;
    double delays[CD_MOST_CODE]; /* by their codes */
    size_t delay_count;
    bool may_be_unfit; /* an assigned code may be CD_UNFIT */
};

struct cd_premises {
    const struct cd_storage *storage;
    const struct cd_range *ranges; /* by plane */
    const struct cd_lanes *lanes;
    struct cd_batch *batch;
    const size_t *position_planes; /* by axis: the plane that has each cell's place along it, or 0 */
};

/* narrow/lower.c. Fills a zeroed listing and plan, and returns NULL or why the rules do not suit bytes. */
const char *cd_lower_narrow(struct cd_program *program, uint32_t set, const struct cd_premises *premises,
                            struct cd_listing *listing, struct cd_plan *plan);

#endif
