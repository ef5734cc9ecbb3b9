/* The local and global rollback frequency models. An object's error potential is its count of rollbacks in
 * the current period. */
#include <math.h>

#include "throttle/throttle.h"

/* A count carries its period, so that a new period resets all of them at no cost. */
struct count {
    uint32_t period, rollbacks;
};

struct frequency {
    struct count highest; /* on this rank */
    struct count objects[];
};

static uint32_t current_period(const weft_view *view)
{
    return (uint32_t)(uint64_t)(view->seconds / view->period);
}

static uint32_t current(const struct count *count, const weft_view *view)
{
    return count->rollbacks && count->period == current_period(view) ? count->rollbacks : 0;
}

static void count_rollback(void *state, const weft_view *view, size_t object, size_t events_undone)
{
    (void)events_undone;
    struct frequency *frequency = state;
    struct count *count = &frequency->objects[object];
    *count = (struct count){current_period(view), current(count, view) + 1};
    if (count->rollbacks > current(&frequency->highest, view))
        frequency->highest = *count;
}

static weft_decision lrfm_may_run(void *state, const weft_view *view, size_t object, double time,
                                  uint32_t step)
{
    (void)time;
    (void)step;
    return current(&((struct frequency *)state)->objects[object], view) >= view->max_rollbacks ? WEFT_WAIT
                                                                                               : WEFT_RUN;
}

/* The maximum rides on GVT traffic, where the original broadcast it. */
static double share_highest(void *state, const weft_view *view)
{
    return current(&((struct frequency *)state)->highest, view);
}

static weft_decision grfm_may_run(void *state, const weft_view *view, size_t object, double time,
                                  uint32_t step)
{
    (void)time;
    (void)step;
    uint32_t count = current(&((struct frequency *)state)->objects[object], view);
    return count && count >= fmax(view->shared, share_highest(state, view)) ? WEFT_WAIT : WEFT_RUN;
}

const weft_throttle wf_lrfm = {.version = WEFT_THROTTLE_VERSION,
                               .state_size = sizeof(struct frequency),
                               .object_size = sizeof(struct count),
                               .on_rollback = count_rollback,
                               .may_run = lrfm_may_run};

const weft_throttle wf_grfm = {.version = WEFT_THROTTLE_VERSION,
                               .state_size = sizeof(struct frequency),
                               .object_size = sizeof(struct count),
                               .on_rollback = count_rollback,
                               .share = share_highest,
                               .may_run = grfm_may_run};
