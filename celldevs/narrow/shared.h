/* What a space's narrow tiles share on one process. None of it rolls back, and none of it changes a result.
 */
#ifndef CD_NARROW_SHARED_H
#define CD_NARROW_SHARED_H

#include "narrow/narrow.h"
#include "narrow/plan.h"
#include "native/routine.h"

/* Outputs for up to CD_STRIP slots of a plane, which lie in one word of a bitmap. A parcel is a list of them.
 */
struct cd_strip {
    uint32_t slot, plane, cells;
    int8_t codes[CD_STRIP];
};

/* Between calls, the masks in its questions' columns are zeros. */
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

    uint64_t logged_call; /* the last that logged all the visible planes */
    double *draft;
    size_t most_strips, strip_count; /* the rest is scratch, by strip and then by lane */
    uint32_t *slots, *awake, *picks;
    uint32_t *packed;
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

/* Before so many writes within `memory`. True if each is to be logged; else any logging is done. */
static inline bool cd_logs_pieces(const struct cd_work *work, const void *memory, size_t size, size_t pieces)
{
    enum { BYTES_A_PIECE = 512 };
    if (work->logging && pieces * BYTES_A_PIECE > size)
        weft_will_write(work->self, memory, size);
    return work->logging && pieces * BYTES_A_PIECE <= size;
}

/* Logs the items of an array from the first of the cells to the last. There must be some. */
static inline void cd_log_cells(const struct cd_work *work, const void *first, size_t size, uint32_t cells)
{
    size_t from = (size_t)__builtin_ctz(cells), end = CD_STRIP - (size_t)__builtin_clz(cells);
    weft_will_write(work->self, (const char *)first + from * size, (end - from) * size);
}

/* narrow/routines.c. The first gives NULL if the set has no narrow code. The second says whether it grew. */
struct cd_narrow_routine *cd_narrow_routine_for(struct cd_work *work, uint32_t set);
bool cd_range_include(struct cd_range *range, int code);

/* narrow/questions_avx2.c: runs the code on the listed strips until it has all the answers that it wants. */
void cd_narrow_run(struct cd_work *work, const struct cd_narrow_routine *made);

/* narrow/post_avx2.c: schedules a port's changes. */
void cd_narrow_post(struct cd_work *work, const struct cd_narrow_routine *made,
                    const struct cd_assigned *port);

#endif
