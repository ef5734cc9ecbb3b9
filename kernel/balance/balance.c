#include "balance/balance.h"

#include <string.h>

enum { SAMPLED_EVENTS = 8 };

/* Until a stop has been timed. */
static const double first_stop_seconds = 200e-6, stop_seconds_per_object = 50e-9;
/* Between processes on one host, with its share of a packet and a poll. */
static const double crossing_seconds = 0.3e-6;

static void forget_partners(struct wf_balancer *balancer)
{
    size_t count = balancer->call->residents->objects.count;
    WF_RESERVE(&balancer->node->memory, balancer->partners, count + 1);
    memset(balancer->partners.items, 0, count * sizeof(struct wf_partners));
    wf_detail_forget(balancer);
}

static struct wf_coordinator *new_coordinator(struct wf_node *node, const weft_balancer *policy,
                                              size_t objects)
{
    struct wf_memory *memory = &node->memory;
    size_t ranks = (size_t)node->ranks;
    struct wf_coordinator *coordinator = wf_resize(memory, NULL, sizeof *coordinator);
    coordinator->policy = *policy;
    coordinator->state = wf_resize(memory, NULL, 1 + policy->state_size + ranks * policy->rank_size);
    coordinator->ranks = wf_resize(memory, NULL, ranks * sizeof *coordinator->ranks);
    coordinator->speeds = wf_resize(memory, NULL, ranks * sizeof *coordinator->speeds);
    coordinator->recent_work = wf_resize(memory, NULL, ranks * sizeof *coordinator->recent_work);
    coordinator->room = wf_resize(memory, NULL, ranks * sizeof *coordinator->room);
    coordinator->view = (weft_balance_view){
        .ranks = node->ranks,
        .loads = coordinator->ranks,
        .stop_seconds = first_stop_seconds + stop_seconds_per_object * (double)objects,
        .seconds_per_byte = 2e-6 * node->options->byte_us,
        .seconds_per_crossing = node->clock ? 1e-6 * node->options->message_us : crossing_seconds};
    return coordinator;
}

struct wf_balancer *wf_balancer_new(struct wf_balancer parts, const weft_balancer *policy)
{
    struct wf_balancer *balancer = wf_resize(&parts.node->memory, NULL, sizeof *balancer);
    *balancer = parts;
    forget_partners(balancer);
    if (!parts.node->rank)
        balancer->coordinator = new_coordinator(parts.node, policy, parts.model->object_count);
    return balancer;
}

static void note_partner(struct wf_balancer *balancer, const weft_object *object, weft_id partner)
{
    weft_id *ids = balancer->partners.items[object->local].ids;
    if (partner == object->id || partner == WEFT_HOST)
        return;
    size_t at = 0;
    while (at < WEFT_PARTNERS && ids[at] && ids[at] != partner + 1)
        at++;
    ids[at < WEFT_PARTNERS ? at : balancer->samples++ % WEFT_PARTNERS] = partner + 1;
}

void wf_balancer_sample(struct wf_balancer *balancer, const weft_object *object, const struct wf_event *input,
                        const struct wf_event *sent)
{
    balancer->calls_to_sample--;
    if (wf_is_detailed(balancer))
        wf_detail_sample(balancer, object, input);
    for (size_t i = 0; input && i < SAMPLED_EVENTS; input = input->next, i++)
        note_partner(balancer, object, input->sender);
    for (size_t i = 0; sent && i < SAMPLED_EVENTS; sent = sent->next, i++)
        note_partner(balancer, object, sent->receiver);
}

void wf_balancer_begin_move(struct wf_balancer *balancer, struct wf_stamp now)
{
    balancer->now = now;
    balancer->departed = false;
    if (balancer->coordinator)
        balancer->coordinator->stopped_at = wf_seconds(balancer->node);
    wf_plan_list_objects(balancer);
}

void wf_balancer_end_move(struct wf_balancer *balancer)
{
    forget_partners(balancer);
    wf_survey_restart(balancer);
}

void wf_balancer_begin_gathered(struct wf_balancer *balancer, bool all)
{
    forget_partners(balancer);
    if (balancer->coordinator)
        balancer->coordinator->view.began_gathered = all;
}

void wf_balancer_receive(struct wf_balancer *balancer, int from, const struct wf_message *message)
{
    const void *body = message + 1;
    if (message->kind == WF_MESSAGE_SURVEY)
        wf_survey_answer(balancer);
    else if (message->kind == WF_MESSAGE_EFFORT)
        wf_survey_take(balancer, from, body);
    else if (message->kind == WF_MESSAGE_OBJECT_LIST)
        wf_plan_take_list(balancer, from, body, message->size);
    else if (message->kind == WF_MESSAGE_PLAN)
        wf_migrate_depart(balancer, body, message->size / sizeof(struct wf_move));
    else
        wf_migrate_arrive(balancer, body, message->size);
}
