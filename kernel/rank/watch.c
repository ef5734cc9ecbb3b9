#include "rank/watch.h"

static void on_rollback(void *context, const weft_object *object, const struct wf_record *first,
                        const struct wf_event *straggler, bool lazy)
{
    struct wf_rank *rank = context;
    /* What a lazy rollback's calls sent may yet stand, so holding it would only make it late. */
    if (rank->filter && !lazy && rank->leg.phase != WF_DRAINING)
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
    if (wf_balancer_wants_sample(rank->balancer))
        wf_balancer_sample(rank->balancer, object, events, rank->call.sent);
    rank->watches_call = rank->filter || rank->timeline || wf_balancer_wants_sample(rank->balancer);
}

bool wf_watch_filters(struct wf_rank *rank, weft_object *object, struct wf_event *events)
{
    /* Only the tainted events of a bag wait: nothing would call the others back before they were safe. */
    bool held = false;
    for (struct wf_event **link = &events, *event; (event = *link);) {
        if (!wf_filter_holds_event(rank->filter, event)) {
            link = &event->next;
            continue;
        }
        *link = event->next;
        event->next = NULL;
        wf_input_defer(&rank->input, event, WF_UNTIL_SAFE);
        held = true;
    }
    if (held && events)
        wf_input_put_back(&rank->input, events);
    if (held || !wf_filter_holds_object(rank->filter, object))
        return held;
    /* A rollback is on its way to a tainted state, and ends the object's wariness. */
    object->wary = true;
    object->last_time = object->newest->input->time; /* an abandoned call may have left a later one */
    wf_input_defer(&rank->input, events, WF_UNTIL_RETRY);
    return true;
}
