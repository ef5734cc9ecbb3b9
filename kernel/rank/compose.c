#include "rank/compose.h"

#include "object/residents.h"
#include "rank/leg.h"
#include "rank/report.h"
#include "rank/watch.h"
#include "state/saving.h"

enum { SEQUENTIAL_BATCH = 4096 };

static struct wf_report report(void *rank)
{
    return wf_rank_report(rank);
}

static uint32_t flags(void *rank)
{
    return wf_rank_flags(rank);
}

static void apply(void *rank, const struct wf_report *estimate)
{
    wf_leg_apply(rank, estimate);
}

void wf_rank_compose(struct wf_rank *rank, struct wf_transport *transport, const weft_id *objects,
                     size_t count)
{
    struct wf_node *node = &rank->node;
    struct wf_model *model = rank->model;
    enum wf_sync sync = rank->controls->sync;
    rank->call = (struct wf_call){.node = node,
                                  .residents = &rank->residents,
                                  .object_count = model->object_count,
                                  .seed = node->options->seed,
                                  .running = &rank->controls->running};
    WF_RESERVE(&node->memory, rank->residents.objects, count);
    WF_RESERVE(&node->memory, rank->residents.tuning, count);
    for (size_t i = 0; i < count; i++) {
        weft_object *object = wf_residents_add(&rank->call, model, objects[i]);
        wf_saving_choose(object, object->group->type.saving);
    }
    rank->keeps_all = count == model->object_count;

    wf_input_init(&rank->input, &node->memory, model->objects);
    wf_channels_init(&rank->channels, node, transport);
    rank->polling.batch = sync == WF_SEQUENTIAL ? SEQUENTIAL_BATCH : (double)node->options->poll_every;
    wf_canceller_init(&rank->canceller, &rank->input, &rank->channels, model->owners.items, count);
    rank->timers.canceller = &rank->canceller;
    wf_release_init(&rank->release, &rank->channels, model);
    rank->fossils = (struct wf_fossils){.node = node, .release = &rank->release, .timers = &rank->timers};
    wf_quota_init(&rank->quota, &rank->channels, &rank->fossils);
    if (transport && sync == WF_OPTIMISTIC && !node->clock)
        wf_quota_enforce(&rank->quota);
    wf_throttler_init(&rank->throttler, node, sync == WF_OPTIMISTIC ? &rank->controls->throttle : NULL,
                      count);
    rank->rhythms =
        (struct wf_rhythms){.canceller = &rank->canceller,
                            .holds_bags = transport && rank->throttler.is_adaptive,
                            .forecasts = transport && sync == WF_OPTIMISTIC &&
                                         node->options->cancel == WF_CANCEL_AUTO && !node->options->filter};
    wf_gvt_init(&rank->gvt, &rank->channels, (struct wf_gvt_client){rank, report, flags, apply},
                sync != WF_SEQUENTIAL);
    rank->rollback = (struct wf_rollback){.node = node,
                                          .residents = &rank->residents,
                                          .input = &rank->input,
                                          .canceller = &rank->canceller,
                                          .timers = &rank->timers,
                                          .fossils = &rank->fossils,
                                          .release = &rank->release,
                                          .throttler = &rank->throttler,
                                          .gvt = &rank->gvt.now};

    wf_watch_init(rank);
    if (rank->controls->balancer.plan)
        rank->balancer =
            wf_balancer_new((struct wf_balancer){node, model, &rank->call, &rank->channels, &rank->timers,
                                                 &rank->budget, &rank->fossils, &rank->gvt.now},
                            &rank->controls->balancer);

    rank->progress.began_at = rank->progress.booked_at = wf_seconds(node);
    rank->leg.requested = wf_end_of(-INFINITY);
    wf_leg_reset(rank, wf_end_of(-INFINITY));
}
