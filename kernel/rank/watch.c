#include "rank/watch.h"

static void on_rollback(void *context, const weft_object *object, const struct wf_record *first,
                        const struct wf_event *straggler)
{
    struct wf_rank *rank = context;
    if (rank->filter && rank->leg.phase != WF_DRAINING)
        wf_filter_on_rollback(rank->filter, object, first);
    if (rank->timeline)
        wf_timeline_on_rollback(rank->timeline, object, first, straggler);
}

void wf_watch_init(struct wf_rank *rank)
{
    const struct wf_options *options = rank->node.options;
    const uint16_t *owners = rank->model->owners.items;
    if (options->filter && rank->controls->sync == WF_OPTIMISTIC)
        rank->filter = wf_filter_new(&rank->channels, owners, &rank->gvt.now);
    if (options->timeline)
        rank->timeline = wf_timeline_new(&rank->node, owners);
    rank->watches_call = rank->filter || rank->timeline;
    if (rank->watches_call) {
        rank->rollback.observer = on_rollback;
        rank->rollback.observer_context = rank;
    }
}

void wf_watch_call(struct wf_rank *rank, const weft_object *object, const struct wf_event *events)
{
    if (rank->filter)
        wf_filter_on_call(rank->filter, object, &rank->call, events);
    if (rank->timeline)
        wf_timeline_on_call(rank->timeline, events, rank->call.sent);
    if (rank->balancer)
        wf_balancer_sample(rank->balancer, object, events, rank->call.sent);
    rank->watches_call = rank->filter || rank->timeline;
}

bool wf_watch_filters(struct wf_rank *rank, weft_object *object, struct wf_event *events)
{
    enum wf_taint taint = wf_filter_examine(rank->filter, object, events);
    if (!taint)
        return false;
    /* A rollback is on its way to a tainted state, and ends the object's wariness. */
    object->wary = taint == WF_TAINTED_STATE;
    wf_input_defer(&rank->input, events, object->wary || events->next ? WF_UNTIL_RETRY : WF_UNTIL_SAFE);
    return true;
}
