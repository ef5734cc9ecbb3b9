/* Listing each rank's objects for the policy, and making a plan of its answer. */
#include "balance/balance.h"
#include "pack/pack.h"
#include "state/undo_log.h"

/* The virtual cluster's prices, in events: of listing an object or event, and of planning for an object. */
static const double listing_cost = 0.02, planning_cost = 0.05;

/* A rank lists no more than this, so that the list is one message. The rest wait for another move. */
enum { MOST_LISTED = 1 << 22 };

/* Followed by a weft_load for each object that may move. */
struct list_header {
    double room, lost_work;
    double work; /* of all the rank's objects, listed or not */
};

bool wf_plan_may_move(const struct wf_balancer *balancer, const weft_object *object)
{
    return object->group->type.movable && !balancer->model->pinned.items[object->id] && !object->failed &&
           wf_can_pack(object);
}

weft_load wf_plan_load_of(const struct wf_balancer *balancer, const weft_object *object)
{
    const weft_type *type = &object->group->type;
    weft_load load = {.object = object->id,
                      .rank = balancer->node->rank,
                      .work = fmax(object->work, 0),
                      .bytes = sizeof *object + type->state_size + (type->save ? wf_hidden_size(type) : 0)};
    for (const struct wf_block *block = object->blocks; block; block = block->next)
        load.bytes += block->size;
    for (size_t i = 0; i < WEFT_PARTNERS; i++)
        load.partners[i] = balancer->partners.items[object->local].ids[i] - 1;
    return load;
}

static size_t fill_list(struct wf_balancer *balancer, struct list_header *header)
{
    const struct wf_residents *residents = balancer->call->residents;
    struct wf_input_queue *input = balancer->timers->canceller->input;
    weft_load *loads = (weft_load *)(header + 1);
    size_t count = 0;
    for (size_t i = 0; i < residents->objects.count; i++)
        loads[i] = wf_plan_load_of(balancer, residents->objects.items[i]);
    wf_input_sweep(input);
    for (size_t i = 0; i < input->calendar.far.count; i++) {
        const struct wf_event *event = input->calendar.far.items[i].event;
        loads[input->objects[event->receiver]->local].bytes += sizeof *event + event->size;
    }
    for (size_t i = 0; i < residents->objects.count; i++) {
        header->work += loads[i].work;
        if (count < MOST_LISTED && wf_plan_may_move(balancer, residents->objects.items[i]))
            loads[count++] = loads[i];
        residents->objects.items[i]->work = 0;
    }
    header->lost_work = balancer->lost_work;
    header->room = wf_budget_room(balancer->budget);
    wf_spend(balancer->node, listing_cost * (double)(residents->objects.count + input->calendar.count));
    return count;
}

void wf_plan_list_objects(struct wf_balancer *balancer)
{
    struct wf_memory *memory = &balancer->node->memory;
    size_t most = balancer->call->residents->objects.count;
    struct list_header *header = wf_resize(memory, NULL, sizeof *header + most * sizeof(weft_load));
    size_t size =
        sizeof *header + (balancer->node->status ? 0 : fill_list(balancer, header)) * sizeof(weft_load);
    if (balancer->coordinator)
        wf_plan_take_list(balancer, 0, header, size);
    else
        wf_channels_send_control(balancer->channels, 0, WF_MESSAGE_OBJECT_LIST, header, size);
    wf_resize(memory, header, 0);
}

/* Ids are distinct and dense, so counting finds each load's place, and each swap puts one there. */
void wf_plan_sort(struct wf_balancer *balancer, weft_load *loads, size_t count)
{
    struct wf_memory *memory = &balancer->node->memory;
    size_t object_count = balancer->model->object_count;
    uint32_t *places = wf_resize(memory, NULL, (object_count + 1) * sizeof *places);
    for (size_t i = 0; i < count; i++)
        places[loads[i].object + 1] = 1;
    for (size_t id = 1; id < object_count; id++)
        places[id] += places[id - 1];
    for (size_t i = 0; i < count; i++)
        for (size_t place = places[loads[i].object]; place != i; place = places[loads[i].object]) {
            weft_load displaced = loads[place];
            loads[place] = loads[i];
            loads[i] = displaced;
        }
    wf_resize(memory, places, 0);
}

/* The policy's answer is only advice: a move to no rank, or to one with no room, is left out. */
static void announce_plan(struct wf_balancer *balancer)
{
    struct wf_coordinator *coordinator = balancer->coordinator;
    struct wf_node *node = balancer->node;
    weft_load *loads = coordinator->loads.items;
    size_t count = coordinator->loads.count;
    int *targets = wf_resize(&node->memory, NULL, (count + 1) * sizeof *targets);
    WF_ARRAY(struct wf_move) moves = {0};
    wf_plan_sort(balancer, loads, count);
    for (size_t i = 0; i < count; i++)
        targets[i] = loads[i].rank;
    coordinator->policy.plan(coordinator->state, &coordinator->view, loads, count, targets);
    coordinator->moved_bytes = 0;
    wf_spend(node, planning_cost * (double)count);
    for (size_t i = 0; i < count; i++) {
        int to = targets[i];
        if (to == loads[i].rank || to < 0 || to >= node->ranks ||
            coordinator->room[to] < (double)loads[i].bytes)
            continue;
        coordinator->room[to] -= (double)loads[i].bytes;
        coordinator->moved_bytes += (double)loads[i].bytes;
        WF_PUSH(&node->memory, moves,
                ((struct wf_move){loads[i].object, (uint16_t)loads[i].rank, (uint16_t)to}));
    }
    for (int to = 1; to < node->ranks; to++)
        wf_channels_send_control(balancer->channels, to, WF_MESSAGE_PLAN, moves.items,
                                 moves.count * sizeof *moves.items);
    wf_channels_flush(balancer->channels, INFINITY, false);
    wf_migrate_depart(balancer, moves.items, moves.count);
    wf_resize(&node->memory, moves.items, 0);
    wf_resize(&node->memory, targets, 0);
    coordinator->loads.items = wf_resize(&node->memory, loads, 0);
    coordinator->loads.count = coordinator->loads.capacity = 0;
}

/* Objects' work is scaled to the last survey's, so that the policy has one unit. */
void wf_plan_take_list(struct wf_balancer *balancer, int from, const void *list, size_t size)
{
    struct wf_coordinator *coordinator = balancer->coordinator;
    const struct list_header *header = list;
    const weft_load *loads = (const weft_load *)(header + 1);
    double scale = header->work > 0 ? coordinator->ranks[from].work / header->work : 0;
    coordinator->lost_seconds +=
        header->lost_work * coordinator->ranks[from].seconds_per_work / balancer->node->ranks;
    coordinator->room[from] = header->room;
    for (size_t i = 0; i < (size - sizeof *header) / sizeof *loads; i++) {
        weft_load load = loads[i];
        load.work *= scale;
        WF_PUSH(&balancer->node->memory, coordinator->loads, load);
    }
    if (++coordinator->listed < balancer->node->ranks)
        return;
    coordinator->listed = 0;
    announce_plan(balancer);
}
