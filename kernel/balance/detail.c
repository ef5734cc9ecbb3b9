/* What a survey adds for a model of few objects: each one's work, and the traffic between them.
 *
 * `sampled` has a row for each of the rank's objects. It holds the events that the sampled calls took from
 * each sender, and last the work of those calls. Traffic is reckoned by the object's whole work, so it does
 * not matter that some objects are sampled more often than others. */
#include <string.h>

#include "balance/balance.h"

/* Of a bag, and of the senders that a survey names for one object. */
enum { MOST_COUNTED = 64, MOST_SENDERS = 8 };
/* A sender that was seen less often than this may owe it to chance. */
static const float least_seen = 6;

/* The virtual cluster's prices for each object, in events: of listing it, and of the policy's trial plan. */
static const double listing_cost = 0.1, planning_cost = 0.1;

static float *row_of(const struct wf_balancer *balancer, const weft_object *object)
{
    return balancer->sampled.items + object->local * (balancer->model->object_count + 1);
}

void wf_detail_forget(struct wf_balancer *balancer)
{
    if (!wf_is_detailed(balancer))
        return;
    size_t count = balancer->call->residents->objects.count * (balancer->model->object_count + 1);
    WF_RESERVE(&balancer->node->memory, balancer->sampled, count + 1);
    memset(balancer->sampled.items, 0, count * sizeof *balancer->sampled.items);
    balancer->sampled.count = count;
}

void wf_detail_sample(struct wf_balancer *balancer, const weft_object *object, const struct wf_event *input)
{
    float *row = row_of(balancer, object);
    row[balancer->model->object_count] += (float)(1 + balancer->call->charge);
    for (size_t i = 0; input && i < MOST_COUNTED; input = input->next, i++)
        if (input->sender != object->id && input->sender != WEFT_HOST)
            row[input->sender]++;
}

void wf_detail_fade(struct wf_balancer *balancer)
{
    const float negligible = 0.05F;
    float *counts = balancer->sampled.items;
    for (size_t i = 0; i < balancer->sampled.count; i++)
        counts[i] = counts[i] > negligible ? counts[i] / 2 : 0;
}

/* Returns how many it appended. An object with a great many has no neighbourhood to be kept in. */
static uint32_t append_traffic(struct wf_balancer *balancer, const weft_object *object, double work)
{
    const float *row = row_of(balancer, object);
    size_t objects = balancer->model->object_count;
    uint32_t senders = 0, flows = 0;
    for (size_t sender = 0; sender < objects; sender++)
        senders += row[sender] > 0;
    if (senders > MOST_SENDERS || work <= 0 || row[objects] <= 0)
        return 0;
    for (weft_id sender = 0; sender < objects; sender++) {
        if (row[sender] < least_seen)
            continue;
        flows++;
        weft_traffic traffic = {sender, object->id, balancer->model->owners.items[sender],
                                balancer->node->rank, work * row[sender] / row[objects]};
        wf_bytes_append(&balancer->node->memory, &balancer->answer, &traffic, sizeof traffic);
    }
    return flows;
}

void wf_detail_append(struct wf_balancer *balancer, struct wf_effort *effort)
{
    weft_object *const *objects = balancer->call->residents->objects.items;
    size_t count = balancer->node->status ? 0 : balancer->call->residents->objects.count;
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += fmax(objects[i]->work, 0);
    double scale = total > 0 ? effort->kept_work / total : 0;
    for (size_t i = 0; i < count; i++) {
        if (!wf_plan_may_move(balancer, objects[i]))
            continue;
        weft_load load = wf_plan_load_of(balancer, objects[i]);
        load.work *= scale;
        wf_bytes_append(&balancer->node->memory, &balancer->answer, &load, sizeof load);
        effort->loads++;
    }
    for (size_t i = 0; i < count; i++)
        effort->flows += append_traffic(balancer, objects[i], scale * objects[i]->work);
    wf_spend(balancer->node, listing_cost * (double)count);
}

void wf_detail_take(struct wf_balancer *balancer, const struct wf_effort *effort)
{
    struct wf_coordinator *coordinator = balancer->coordinator;
    struct wf_node *node = balancer->node;
    const weft_load *loads = (const weft_load *)(effort + 1);
    const weft_traffic *traffic = (const weft_traffic *)(loads + effort->loads);
    if (coordinator->awaited == node->ranks)
        coordinator->surveyed_loads.count = coordinator->traffic.count = 0;
    for (size_t i = 0; i < effort->loads; i++)
        WF_PUSH(&node->memory, coordinator->surveyed_loads, loads[i]);
    for (size_t i = 0; i < effort->flows; i++)
        WF_PUSH(&node->memory, coordinator->traffic, traffic[i]);
    coordinator->view.objects = coordinator->surveyed_loads.items;
    coordinator->view.object_count = coordinator->surveyed_loads.count;
    coordinator->view.traffic = coordinator->traffic.items;
    coordinator->view.traffic_count = coordinator->traffic.count;
    wf_spend(node, planning_cost * (double)effort->loads);
    if (coordinator->awaited == 1)
        wf_plan_sort(balancer, coordinator->surveyed_loads.items, coordinator->surveyed_loads.count);
}
