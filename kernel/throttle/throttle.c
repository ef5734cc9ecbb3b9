#include "throttle/throttle.h"

/* Wrong computations can breed faster than anti-messages catch them, and then fill the network while GVT
 * crawls. So a rank may undo only this many events for each that it commits, beyond a first few. */
enum { WASTE_A_COMMIT = 32, MOST_WASTE = 2048, FEW_SENDS = 64 };

static void start_policy(struct wf_throttler *throttler, struct wf_memory *memory)
{
    const weft_throttle *policy = &throttler->policy;
    wf_resize(memory, throttler->state, 0);
    throttler->state =
        wf_resize(memory, NULL, 1 + policy->state_size + throttler->view.objects * policy->object_size);
    if (policy->init)
        policy->init(throttler->state, &throttler->view);
}

void wf_throttler_init(struct wf_throttler *throttler, struct wf_node *node, const weft_throttle *policy,
                       size_t objects)
{
    const struct wf_options *options = node->options;
    *throttler = (struct wf_throttler){.view = {.rank = node->rank,
                                                .ranks = node->ranks,
                                                .objects = objects,
                                                .period = options->period_ms * 1e-3,
                                                .window = options->window,
                                                .max_rollbacks = (uint32_t)options->max_rollbacks}};
    if (!policy || !policy->may_run)
        return;
    throttler->policy = *policy;
    throttler->is_adaptive = policy->may_run == wf_adaptive.may_run;
    start_policy(throttler, &node->memory);
}

void wf_throttler_renumber(struct wf_throttler *throttler, struct wf_node *node, size_t objects)
{
    throttler->view.objects = objects;
    if (throttler->policy.may_run && !throttler->is_adaptive)
        start_policy(throttler, &node->memory);
    /* What was undone for the move says nothing about the window. */
    wf_throttler_look(throttler, &node->counters, throttler->view.seconds);
    throttler->waste = 0;
    if (throttler->is_adaptive)
        wf_adaptive_new_epoch(throttler->state, &throttler->view);
}

void wf_throttler_look(struct wf_throttler *throttler, const struct wf_counters *counters, double seconds)
{
    weft_view *view = &throttler->view;
    double undone = (double)(counters->events_rolled_back - throttler->undone);
    double committed = (double)(counters->events_committed - throttler->committed);
    throttler->waste = fmax(throttler->waste + undone - WASTE_A_COMMIT * committed, 0);
    throttler->undone = counters->events_rolled_back;
    throttler->committed = counters->events_committed;
    view->seconds = seconds;
    view->events_processed = counters->events_processed;
    view->events_rolled_back = counters->events_rolled_back;
    view->busy_seconds = counters->event_seconds + wf_overhead_seconds(counters);
    view->suspended_seconds = counters->suspended_seconds;
}

bool wf_throttler_in_storm(const struct wf_throttler *throttler)
{
    return throttler->waste > MOST_WASTE;
}

void wf_throttler_on_rollback(struct wf_throttler *throttler, size_t object, size_t events_undone)
{
    if (throttler->policy.on_rollback)
        throttler->policy.on_rollback(throttler->state, &throttler->view, object, events_undone);
}

void wf_throttler_on_sends_undone(struct wf_throttler *throttler, size_t sends)
{
    if (sends > FEW_SENDS)
        throttler->waste += (double)sends;
}

void wf_throttler_set_gvt(struct wf_throttler *throttler, struct wf_stamp gvt)
{
    throttler->view.gvt = gvt.time;
    throttler->view.gvt_step = gvt.step;
}

void wf_throttler_on_gvt(struct wf_throttler *throttler)
{
    if (throttler->policy.on_gvt)
        throttler->policy.on_gvt(throttler->state, &throttler->view);
}

double wf_throttler_share(struct wf_throttler *throttler)
{
    return throttler->policy.share ? throttler->policy.share(throttler->state, &throttler->view) : 0;
}
