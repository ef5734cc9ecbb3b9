/* A stamp is the (time, step) part of the event order. Events with one stamp cannot cause each other. */
#ifndef WF_STAMP_H
#define WF_STAMP_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

struct wf_stamp {
    double time;
    uint32_t step;
};

/* No event has this step: (t, WF_STEP_END) lies after all of time t and before any later time. */
#define WF_STEP_END UINT32_MAX
#define WF_NEVER ((struct wf_stamp){INFINITY, WF_STEP_END})

static inline struct wf_stamp wf_end_of(double time)
{
    return (struct wf_stamp){time, WF_STEP_END};
}

static inline bool wf_before(struct wf_stamp a, struct wf_stamp b)
{
    return a.time < b.time || (a.time == b.time && a.step < b.step);
}

static inline bool wf_same(struct wf_stamp a, struct wf_stamp b)
{
    return a.time == b.time && a.step == b.step;
}

static inline struct wf_stamp wf_earlier(struct wf_stamp a, struct wf_stamp b)
{
    return wf_before(b, a) ? b : a;
}

static inline struct wf_stamp wf_later(struct wf_stamp a, struct wf_stamp b)
{
    return wf_before(a, b) ? b : a;
}

/* For a message. After a grant GVT is the next number up, which shows only when it follows 0. */
static inline double wf_shown_time(struct wf_stamp gvt)
{
    return isnormal(gvt.time) || isinf(gvt.time) ? gvt.time : 0;
}

/* The least stamp of anything that an event at `cause` can send with at least this delay. */
static inline struct wf_stamp wf_effect(struct wf_stamp cause, double delay)
{
    double time = cause.time + delay;
    if (time > cause.time)
        return isinf(time) ? WF_NEVER : (struct wf_stamp){time, 0};
    return (struct wf_stamp){time, cause.step == WF_STEP_END ? WF_STEP_END : cause.step + 1};
}

#endif
