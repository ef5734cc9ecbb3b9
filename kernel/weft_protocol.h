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
 * at GVT or one that cannot be rolled back, so no throttle can hang a run or change its result. */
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

#ifdef __cplusplus
}
#endif
#endif
