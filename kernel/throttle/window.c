/* Moving time windows: one of fixed width, and one that finds its own. */
#include <math.h>

#include "throttle/throttle.h"

static weft_decision fixed_may_run(void *state, const weft_view *view, size_t object, double time,
                                   uint32_t step)
{
    (void)state;
    (void)object;
    (void)step;
    return time - view->gvt > view->window ? WEFT_WAIT_ALL : WEFT_RUN;
}

const weft_throttle wf_window = {.version = WEFT_THROTTLE_VERSION, .may_run = fixed_may_run};

/* The adaptive window narrows while undone work costs more than waiting does, and widens while the rank
 * waits with little being undone. It starts unbounded, and takes its scale from how far ahead the rank
 * was when it first had to narrow. A second window counts zero-delay steps. */
struct span {
    double width;
    double furthest; /* the greatest lead that ran in this epoch */
    double refused;  /* the least lead that had to wait */
};

struct adaptive {
    struct span time, steps;
    weft_view epoch; /* the counters when it began */
    unsigned rounds;
};

enum { EPOCH_EVENTS = 256, EPOCH_ROUNDS = 16 };
/* Undoing an event costs a fraction of running it, so a rank with nothing else to do may waste a good deal.
 */
static const double tolerated_waste = 0.3, waiting_weight = 2, narrowing = 0.75, widening = 1.2;

/* With none, every zero-delay event would wait for a round of GVT, whatever had been undone. */
static const double fewest_steps = 4;

static void adaptive_init(void *state, const weft_view *view)
{
    struct span unbounded = {INFINITY, 0, INFINITY};
    *(struct adaptive *)state = (struct adaptive){unbounded, unbounded, *view, 0};
}

static void retune(struct span *span, bool narrow)
{
    if (narrow && span->furthest > 0)
        span->width = narrowing * fmin(span->width, span->furthest);
    else if (!narrow && isfinite(span->refused))
        span->width = widening * fmax(span->width, span->refused / 16);
    span->furthest = 0;
    span->refused = INFINITY;
}

void wf_adaptive_new_epoch(void *state, const weft_view *view)
{
    struct adaptive *adaptive = state;
    adaptive->epoch = *view;
    adaptive->rounds = 0;
}

static void adaptive_on_gvt(void *state, const weft_view *view)
{
    struct adaptive *adaptive = state;
    double events = (double)(view->events_processed - adaptive->epoch.events_processed);
    if ((++adaptive->rounds < EPOCH_ROUNDS && events < EPOCH_EVENTS) || events == 0)
        return;
    double undone = (double)(view->events_rolled_back - adaptive->epoch.events_rolled_back);
    double busy = view->busy_seconds - adaptive->epoch.busy_seconds;
    double waiting = view->suspended_seconds - adaptive->epoch.suspended_seconds;
    bool narrow = (undone / events - tolerated_waste) * busy > waiting_weight * fmin(waiting, busy);
    retune(&adaptive->time, narrow);
    retune(&adaptive->steps, narrow);
    adaptive->steps.width = fmax(adaptive->steps.width, fewest_steps);
    wf_adaptive_new_epoch(state, view);
}

static bool admits(struct span *span, double lead)
{
    if (lead > span->width) {
        span->refused = lead < span->refused ? lead : span->refused;
        return false;
    }
    span->furthest = lead > span->furthest ? lead : span->furthest;
    return true;
}

static weft_decision adaptive_may_run(void *state, const weft_view *view, size_t object, double time,
                                      uint32_t step)
{
    (void)object;
    struct adaptive *adaptive = state;
    bool same_time = time == view->gvt;
    bool runs = (same_time || admits(&adaptive->time, time - view->gvt)) &&
                (!step || admits(&adaptive->steps, same_time ? step - view->gvt_step : step));
    return runs ? WEFT_RUN : WEFT_WAIT_ALL;
}

const weft_throttle wf_adaptive = {.version = WEFT_THROTTLE_VERSION,
                                   .state_size = sizeof(struct adaptive),
                                   .init = adaptive_init,
                                   .on_gvt = adaptive_on_gvt,
                                   .may_run = adaptive_may_run};
