/* For protocol authors: policies that plug into the kernel. None of them can change a result. */
#ifndef WEFT_PROTOCOL_H
#define WEFT_PROTOCOL_H

#include "weft_base.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Throttles: ways to limit optimism ------------------------------------------------------- */

/* What a rank knows. Seconds are modelled ones on the virtual cluster. Later versions only append. */
typedef struct weft_view {
    int rank, ranks;
    size_t objects; /* on this rank; the callbacks number them from 0 */
    double seconds; /* since the start */
    double gvt;
    uint32_t gvt_step;
    double shared; /* the greatest share() of any rank, as of the last GVT */
    uint64_t events_processed, events_rolled_back;
    double busy_seconds, suspended_seconds;
    double period, window; /* the options: "period" in seconds, and "window" */
    uint32_t max_rollbacks;
} weft_view;

typedef enum weft_decision {
    WEFT_RUN,
    WEFT_WAIT,    /* set this object aside for now, and try another */
    WEFT_WAIT_ALL /* no later event may run either */
} weft_decision;

#define WEFT_THROTTLE_VERSION 1

/* A plug-in exports one of these as `weft_throttle_plugin`. Each rank has its own zeroed state of
 * state_size + objects * object_size bytes. Only may_run is required. It is never asked about an event
 * at GVT or one that cannot be rolled back, so no throttle can hang a run or change its result. When objects
 * move between ranks, the state is zeroed and init runs again. */
typedef struct weft_throttle {
    int version; /* WEFT_THROTTLE_VERSION */
    size_t state_size, object_size;
    void (*init)(void *state, const weft_view *view);
    void (*on_rollback)(void *state, const weft_view *view, size_t object, size_t events_undone);
    void (*on_gvt)(void *state, const weft_view *view);
    double (*share)(void *state, const weft_view *view);
    weft_decision (*may_run)(void *state, const weft_view *view, size_t object, double time, uint32_t step);
} weft_throttle;

/* Uses a throttle of the host's own in place of the "throttle" option. Before the start. */
WEFT_API weft_status weft_set_throttle(weft_sim *sim, const weft_throttle *throttle);

/* ---- Balancers: when and where objects move -------------------------------------------------- */

/* A rank over the last survey, or for `plan` its average over the last few. Work is in events, with
 * weft_charge(), and leaves out what was undone or is still ahead of GVT. */
typedef struct weft_rank_load {
    double work;
    double seconds_per_work; /* its own speed, and above zero */
    double core_share;       /* of the time that it had a processor; 1 on the virtual cluster */
} weft_rank_load;

#define WEFT_PARTNERS 4

/* An object that may move. */
typedef struct weft_load {
    weft_id object;
    int32_t rank;
    double work;                     /* its share of its rank's */
    size_t bytes;                    /* of its state and events */
    weft_id partners[WEFT_PARTNERS]; /* some that it trades events with; WEFT_HOST fills the rest */
} weft_load;

/* About how many events went from one object to another in a survey. */
typedef struct weft_traffic {
    weft_id sender, receiver;
    int32_t sender_rank, receiver_rank;
    double events;
} weft_traffic;

#define WEFT_FEW_OBJECTS 128

/* Seconds are modelled ones on the virtual cluster. Later versions only append. */
typedef struct weft_balance_view {
    int ranks;
    const weft_rank_load *loads;
    double seconds;          /* that the survey covers */
    double stop_seconds;     /* about what stopping to move costs */
    double seconds_per_byte; /* and what moving an object does */

    /* A run of up to WEFT_FEW_OBJECTS objects and ranks is surveyed in detail, so that a policy can plan
     * before it stops the run. Otherwise both counts are 0. */
    const weft_load *objects; /* as `plan` would get them */
    size_t object_count;
    const weft_traffic *traffic;
    size_t traffic_count;
    double seconds_per_crossing; /* what an event between two ranks costs each */

    size_t moves_refused; /* of the last plan, for want of room */

    /* For the ranks that have no objects: the fewest processors that any has lately seen idle, or NaN. */
    double idle_cores;
    bool began_gathered; /* on rank 0, for a busy process; only under the built-in policy */
} weft_balance_view;

#define WEFT_BALANCER_VERSION 1

/* A plug-in exports one of these as `weft_balancer_plugin`. It runs on rank 0, with zeroed state of
 * state_size + ranks * rank_size bytes. */
typedef struct weft_balancer {
    int version; /* WEFT_BALANCER_VERSION */
    size_t state_size, rank_size;
    /* After each survey: whether to stop the run and plan. */
    bool (*is_due)(void *state, const weft_balance_view *view);
    /* Changes `targets`, which start as each object's rank. Objects are in order. A move to a rank that is
     * near its memory limit, or that does not exist, is not made. */
    void (*plan)(void *state, const weft_balance_view *view, const weft_load *objects, size_t count,
                 int *targets);
} weft_balancer;

/* Uses a balancer of the host's own in place of the "balance" option. Before the start. */
WEFT_API weft_status weft_set_balancer(weft_sim *sim, const weft_balancer *balancer);

/* ---- The timeline ---------------------------------------------------------------------------- */

/* A stretch of a rank's run, in seconds from an origin that all ranks share. It waited for the rest. */
typedef struct weft_span {
    int32_t rank, reserved;
    double start, end;
    double event_seconds, rollback_seconds, communication_seconds, fossil_seconds;
    double work, work_undone; /* in events: done here, and of that, undone later */
    double gvt, local_time;   /* at its end */
} weft_span;

typedef struct weft_rollback {
    int32_t rank, sender_rank; /* the straggler's, or -1 if there was none */
    weft_id object, sender;
    uint64_t calls;               /* undone */
    double time;                  /* that it went back to */
    double seconds, sent_seconds; /* when that was, and when the straggler was sent */
} weft_rollback;

/* On process 0 after weft_finish(), with "timeline" on. A long run has longer spans, and an even sample of
 * its rollbacks. The simulation owns the arrays. */
WEFT_API const weft_span *weft_spans(const weft_sim *sim, size_t *count);
WEFT_API const weft_rollback *weft_rollbacks(const weft_sim *sim, size_t *count);

#ifdef __cplusplus
}
#endif
#endif
