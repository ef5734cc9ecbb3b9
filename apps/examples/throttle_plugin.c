/* A throttle: each rank learns how far past GVT its objects were when they had to roll back, and all ranks
 * keep within the greatest of those distances.
 *   cc -shared -fPIC $(pkg-config --cflags weft) throttle_plugin.c -o leash.so
 *   weft phold --virtual-ranks 8 --throttle ./leash.so */
#include <weft.h>

struct leash {
    double length;   /* a moving mean, or 0 before the first rollback */
    double latest[]; /* for each object, the time of the last event that it was allowed */
};

static void on_rollback(void *state, const weft_view *view, size_t object, size_t events_undone)
{
    struct leash *leash = state;
    double lead = leash->latest[object] - view->gvt;
    if (lead > 0)
        leash->length += (lead / (double)events_undone - leash->length) / 16;
}

/* Left alone the leash would only ever shorten, so it is paid out a little as the run advances. */
static void on_gvt(void *state, const weft_view *view)
{
    (void)view;
    ((struct leash *)state)->length *= 1.01;
}

static double share(void *state, const weft_view *view)
{
    (void)view;
    return ((struct leash *)state)->length;
}

static weft_decision may_run(void *state, const weft_view *view, size_t object, double time, uint32_t step)
{
    (void)step;
    if (view->shared > 0 && time - view->gvt > view->shared)
        return WEFT_WAIT_ALL;
    ((struct leash *)state)->latest[object] = time;
    return WEFT_RUN;
}

WEFT_API const weft_throttle weft_throttle_plugin = {.version = WEFT_THROTTLE_VERSION,
                                                     .state_size = sizeof(struct leash),
                                                     .object_size = sizeof(double),
                                                     .on_rollback = on_rollback,
                                                     .on_gvt = on_gvt,
                                                     .share = share,
                                                     .may_run = may_run};
