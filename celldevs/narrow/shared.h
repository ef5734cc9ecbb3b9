/* What a space's narrow tiles share on one process. None of it rolls back, and none of it changes a result.
 */
#ifndef CD_NARROW_SHARED_H
#define CD_NARROW_SHARED_H

#include "narrow/narrow.h"
#include "narrow/plan.h"
#include "native/routine.h"

/* A parcel of codes is a list of these: outputs for one plane. Their slots follow, then their codes, and then
 * zeros up to a multiple of four bytes. */
struct cd_coded {
    uint32_t plane, count;
};

static inline size_t cd_coded_size(size_t count)
{
    return sizeof(struct cd_coded) + (count + (count + 3) / 4) * sizeof(uint32_t);
}

static inline uint32_t *cd_coded_slots(const struct cd_coded *coded)
{
    return (uint32_t *)(coded + 1);
}

static inline int8_t *cd_coded_codes(const struct cd_coded *coded)
{
    return (int8_t *)(cd_coded_slots(coded) + coded->count);
}

struct cd_numbered_entry {
    struct cd_entry entry;
    double value;
};

static inline struct cd_numbered_entry cd_entry_of(uint32_t plane, uint32_t slot, int8_t code)
{
    return (struct cd_numbered_entry){{slot, (uint16_t)plane}, cd_value_of(code)};
}

/* Between calls, the masks in its questions' columns are zeros, but for uniform answers. */
struct cd_narrow_routine {
    struct cd_routine routine;
    struct cd_plan plan;
    uint64_t version; /* of the ranges; 0 if it is not made */
    const char *refusal;
    char *columns;
};

struct cd_narrow {
    bool suits, draws_quickly;
    struct cd_range *ranges; /* by plane: they hold every code that a cell here has had */
    uint64_t version;

    /* After the layout's planes come those of cellpos(), for the short axes that the rules ask about. */
    size_t planes, position_planes[WEFT_MOST_DIMENSIONS];

    /* Checking mode makes each call twice, and the two must agree on whether the tile widens. So what an
     * evaluation finds out takes effect only in the next call that is a different one. */
    struct {
        const struct cd_tile *tile;
        double time;
        uint32_t step;
    } last_call;
    bool outgrown, given_up;
    double
        credit; /* what bytes have saved, less what questions and compiling have cost; roughly nanoseconds */

    /* The rest is scratch. The list is padded to whole turns of the code. */
    double *draft;
    struct cd_octet_list list;
    size_t turns, most_lanes;
    uint32_t *chosen; /* a mask for each turn */
    uint32_t *packed; /* only ever slots, as draws read past the count */
    uint32_t *indices;
    int8_t *packed_codes; /* CD_MOST_INPUTS arrays */
    struct cd_narrow_routine sets[];
};

static inline int8_t *cd_codes_of(const struct cd_work *work, size_t plane)
{
    return work->codes + plane * work->layout->slots;
}

/* Under inertial delay the due times stay doubles, and lie before the codes and their margin. */
static inline double *cd_due_times_of(const struct cd_layout *layout, const int8_t *codes)
{
    return (double *)(codes - CD_LANES) - layout->slots;
}

static inline void *cd_column(const struct cd_narrow_routine *made, size_t column)
{
    return made->routine.frame->columns[column];
}

/* One byte in the undo log costs about as much as so many in a block. */
enum { CD_LOGGED_A_PIECE = 16 };

/* narrow/state.c. A new narrow tile gets room, then its codes and due times, and then the rest. */
bool cd_narrow_allocate(struct cd_work *work);
void cd_narrow_complete(struct cd_work *work);

/* narrow/undo.c. Before a write to slots of a plane; and, only while `logging`, before a parcel's outputs
 * take effect. */
void cd_narrow_log(const struct cd_work *work, size_t plane, const uint32_t *slots, size_t count);
void cd_narrow_log_outputs(const struct cd_work *work, const struct cd_coded *coded);

/* Only while `logging`: before cells get new last results and due times. */
void cd_narrow_log_results(const struct cd_work *work, const uint32_t *slots, size_t count);

/* narrow/parcels.c. The list in a parcel after `coded`, or with NULL its first. NULL at the end, or once a
 * damaged one is refused. */
const struct cd_coded *cd_next_coded(struct cd_work *work, const weft_event *parcel,
                                     const struct cd_coded *coded);

/* narrow/routines.c. The first gives NULL if the set has no narrow code. The second says whether it grew. */
struct cd_narrow_routine *cd_narrow_routine_for(struct cd_work *work, uint32_t set);
bool cd_range_include(struct cd_range *range, int code);

/* narrow/questions_avx2.c: runs the code on the listed octets until it has all the answers that it wants. */
void cd_narrow_run(struct cd_work *work, const struct cd_narrow_routine *made);

/* narrow/post_avx2.c: schedules a port's changes. */
void cd_narrow_post(struct cd_work *work, const struct cd_narrow_routine *made,
                    const struct cd_assigned *port);

#endif
