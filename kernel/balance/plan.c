/* Listing each rank's objects for the policy, and making a plan of its answer. */
#include "balance/balance.h"
#include "pack/pack.h"
#include "state/undo_log.h"

/* The virtual cluster's prices, in events: of listing an object or event, and of planning for an object. */
static const double listing_cost = 0.02, planning_cost = 0.05;

/* A rank lists no more than MOST_LISTED objects, as rank 0 holds every list. The rest wait for another move.
 * A list travels in pages, since a long message would be copied whole at each stage of its way. */
enum { MOST_LISTED = 1 << 22, LOADS_A_PAGE = 64 };

struct list_page {
    double room, lost_work;
    double work;                   /* of all the rank's objects, listed or not */
    size_t left;                   /* loads on this page and those to come */
    weft_load loads[LOADS_A_PAGE]; /* only the last page has fewer */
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

/* By `local`. The caller frees it. */
static size_t *weigh_queued_events(const struct wf_balancer *balancer, size_t objects)
{
    struct wf_input_queue *input = balancer->timers->canceller->input;
    size_t *bytes = wf_resize(&balancer->node->memory, NULL, (objects + 1) * sizeof *bytes);
    wf_input_sweep(input);
    for (size_t i = 0; i < input->calendar.far.count; i++) {
        const struct wf_event *event = input->calendar.far.items[i].event;
        bytes[input->objects[event->receiver]->local] += sizeof *event + event->size;
    }
    wf_spend(balancer->node, listing_cost * (double)(objects + input->calendar.count));
    return bytes;
}

/* Rank 0's last page may bring on the plan, and so move objects. */
static void hand_in(struct wf_balancer *balancer, struct list_page *page, size_t count)
{
    size_t size = offsetof(struct list_page, loads) + count * sizeof *page->loads;
    if (balancer->coordinator)
        wf_plan_take_list(balancer, 0, page, size);
    else
        wf_channels_send_control(balancer->channels, 0, WF_MESSAGE_OBJECT_LIST, page, size);
    page->left -= count;
}

/* Hands in every page but the last, and returns how many loads that has. */
static size_t list_objects(struct wf_balancer *balancer, struct list_page *page)
{
    weft_object **objects = balancer->call->residents->objects.items;
    size_t count = balancer->call->residents->objects.count, filled = 0;
    for (size_t i = 0; i < count; i++) {
        page->work += fmax(objects[i]->work, 0);
        page->left += page->left < MOST_LISTED && wf_plan_may_move(balancer, objects[i]);
    }
    page->lost_work = balancer->lost_work;
    size_t *event_bytes = weigh_queued_events(balancer, count);
    page->room = wf_budget_room(balancer->budget);
    for (size_t i = 0; i < count; i++) {
        if (filled < page->left && wf_plan_may_move(balancer, objects[i])) {
            if (filled == LOADS_A_PAGE) {
                hand_in(balancer, page, filled);
                filled = 0;
            }
            page->loads[filled] = wf_plan_load_of(balancer, objects[i]);
            page->loads[filled++].bytes += event_bytes[i];
        }
        objects[i]->work = 0;
    }
    wf_resize(&balancer->node->memory, event_bytes, 0);
    return filled;
}

void wf_plan_list_objects(struct wf_balancer *balancer)
{
    struct list_page page = {0};
    hand_in(balancer, &page, balancer->node->status ? 0 : list_objects(balancer, &page));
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
    coordinator->view.moves_refused = 0;
    wf_spend(node, planning_cost * (double)count);
    for (size_t i = 0; i < count; i++) {
        int to = targets[i];
        if (to == loads[i].rank || to < 0 || to >= node->ranks)
            continue;
        if (coordinator->room[to] < (double)loads[i].bytes) {
            coordinator->view.moves_refused++;
            continue;
        }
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

/* For all the lists at once, taking the first to be typical. */
static void reserve_loads(struct wf_balancer *balancer, size_t first_list)
{
    size_t expected = first_list * (size_t)balancer->node->ranks, objects = balancer->model->object_count;
    WF_RESERVE(&balancer->node->memory, balancer->coordinator->loads,
               expected < objects ? expected : objects);
}

/* Objects' work is scaled to the last survey's, so that the policy has one unit. */
void wf_plan_take_list(struct wf_balancer *balancer, int from, const void *list, size_t size)
{
    struct wf_coordinator *coordinator = balancer->coordinator;
    const struct list_page *page = list;
    double scale = page->work > 0 ? coordinator->ranks[from].work / page->work : 0;
    size_t count = (size - offsetof(struct list_page, loads)) / sizeof *page->loads;
    if (!coordinator->loads.count)
        reserve_loads(balancer, page->left);
    for (size_t i = 0; i < count; i++) {
        weft_load load = page->loads[i];
        load.work *= scale;
        WF_PUSH(&balancer->node->memory, coordinator->loads, load);
    }
    if (count < page->left)
        return;
    coordinator->lost_seconds +=
        page->lost_work * coordinator->ranks[from].seconds_per_work / balancer->node->ranks;
    coordinator->room[from] = page->room;
    if (++coordinator->listed < balancer->node->ranks)
        return;
    coordinator->listed = 0;
    announce_plan(balancer);
}
