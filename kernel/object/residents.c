#include "object/residents.h"

#include <string.h>

weft_object *wf_residents_add(struct wf_call *call, struct wf_model *model, weft_id id)
{
    struct wf_memory *memory = &call->node->memory;
    const struct wf_group *group = wf_group_of(model, id);
    size_t size = sizeof(weft_object) + group->type.state_size;
    weft_object *object = memset(wf_take(memory, size), 0, size);
    object->call = call;
    object->group = group;
    object->last_time = -INFINITY;
    object->id = id;
    object->local = (uint32_t)call->residents->objects.count;
    object->never_speculates = group->type.never_speculates;
    WF_PUSH(memory, call->residents->tuning, (struct wf_tuning){0});
    WF_PUSH(memory, call->residents->objects, object);
    call->node->counters.objects++;
    return model->objects[id] = object;
}

void wf_residents_remove(struct wf_model *model, weft_object *object)
{
    struct wf_node *node = object->call->node;
    struct wf_residents *residents = object->call->residents;
    weft_object *last = residents->objects.items[--residents->objects.count];
    residents->tuning.items[object->local] = residents->tuning.items[--residents->tuning.count];
    residents->objects.items[object->local] = last;
    last->local = object->local;
    model->objects[object->id] = NULL;
    node->counters.objects--;
    wf_give(&node->memory, object, sizeof *object + object->group->type.state_size);
}
