/* Moving objects and their events, as the entries that a checkpoint would hold. */
#include "balance/balance.h"
#include "object/residents.h"
#include "pack/pack.h"
#include "state/saving.h"

/* The virtual cluster's price of packing or unpacking an entry, in events, beside that of its bytes. */
static const double entry_cost = 0.25;

static void charge(struct wf_node *node, size_t bytes)
{
    wf_spend(node, entry_cost + (double)bytes * node->options->byte_us / node->options->event_us);
}

/* Sends what has been packed, and empties the writer. */
static void ship(struct wf_balancer *balancer, weft_writer *writer, int to)
{
    struct wf_node *node = balancer->node;
    if (writer->out_of_memory || writer->bytes.count > UINT32_MAX / 2)
        wf_fault(node, WEFT_ERROR_MEMORY,
                 "out of memory: rank %d cannot pack an object to move it; try balance=off", node->rank);
    charge(node, writer->bytes.count);
    if (!node->status)
        wf_channels_send_control(balancer->channels, to, WF_MESSAGE_MIGRANT, writer->bytes.items,
                                 writer->bytes.count);
    writer->bytes.count = 0;
}

static void ship_events(struct wf_balancer *balancer, weft_writer *writer)
{
    struct wf_input_queue *input = balancer->timers->canceller->input;
    const uint16_t *owners = balancer->model->owners.items;
    struct wf_event *event = wf_input_take_remote(input, owners, balancer->node->rank);
    for (struct wf_event *next; event; event = next) {
        next = event->next;
        wf_pack_event(writer, event);
        ship(balancer, writer, owners[event->receiver]);
        if (event->is_timer && event->key)
            wf_timers_enter(balancer->timers, input->objects[event->receiver], event->key, NULL);
        wf_event_free(&balancer->node->memory, event);
    }
}

static void evict(struct wf_balancer *balancer, weft_object *object)
{
    const struct wf_group *group = object->group;
    if (group->type.destroy)
        group->type.destroy(group->context, object->state);
    wf_blocks_free(object);
    wf_residents_remove(balancer->model, object);
    balancer->node->counters.migrations++;
}

/* Channels keep their order, so an object arrives before its events. */
void wf_migrate_depart(struct wf_balancer *balancer, const struct wf_move *moves, size_t count)
{
    struct wf_node *node = balancer->node;
    struct wf_model *model = balancer->model;
    weft_writer writer = {.memory = &node->memory, .is_for_move = true};
    bool any_leave = false;
    balancer->departed = true;
    if (node->status)
        return;
    for (size_t i = 0; i < count; i++) {
        model->owners.items[moves[i].object] = moves[i].to;
        if (moves[i].from != node->rank)
            continue;
        any_leave = true;
        wf_pack_object(&writer, model->objects[moves[i].object]);
        ship(balancer, &writer, moves[i].to);
    }
    if (any_leave)
        ship_events(balancer, &writer);
    for (size_t i = 0; i < count; i++)
        if (moves[i].from == node->rank)
            evict(balancer, model->objects[moves[i].object]);
    wf_resize(&node->memory, writer.bytes.items, 0);
}

void wf_migrate_arrive(struct wf_balancer *balancer, const char *entries, size_t size)
{
    const struct wf_packed *entry = (const struct wf_packed *)entries;
    if (balancer->node->status)
        return;
    charge(balancer->node, size);
    if (entry->kind != WF_ENTRY_OBJECT) {
        wf_unpack_event(balancer->timers, balancer->model->objects[entry->object], entry);
        return;
    }
    weft_object *object = wf_residents_add(balancer->call, balancer->model, entry->object);
    wf_saving_choose(object, (weft_saving)entry->core.saving);
    if (!wf_unpack_object(object, entry, balancer->now))
        wf_fault(balancer->node, WEFT_ERROR_MODEL,
                 "%s %u could not move: its unpack refused what its pack wrote", object->group->type.name,
                 object->id);
}
