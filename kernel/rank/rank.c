#include "rank/rank.h"

#include <string.h>

#include "state/saving.h"

weft_object *wf_rank_add_object(struct wf_rank *rank, const struct wf_group *group, weft_id id)
{
    struct wf_memory *memory = &rank->node.memory;
    size_t size = sizeof(weft_object) + group->type.state_size;
    weft_object *object = wf_take(memory, size);
    memset(object, 0, size);
    object->call = &rank->call;
    object->group = group;
    object->last_time = -INFINITY;
    object->id = id;
    object->local = (uint32_t)rank->residents.objects.count;
    object->never_speculates = group->type.never_speculates;
    WF_PUSH(memory, rank->residents.tuning, (struct wf_tuning){0});
    WF_PUSH(memory, rank->residents.objects, object);
    wf_saving_choose(object, group->type.saving);
    rank->node.counters.objects++;
    return rank->model->objects[id] = object;
}

/* What is left then is what a sequential run would need too. */
void wf_rank_enforce_budget(struct wf_rank *rank)
{
    if (!(wf_budget_flags(&rank->budget) & WF_RECOVER))
        return;
    wf_fossils_drop_all(&rank->fossils, &rank->residents);
    wf_input_sweep(&rank->input);
    if (wf_budget_flags(&rank->budget) & WF_RECOVER)
        wf_fault(
            &rank->node, WEFT_ERROR_MEMORY,
            "the model does not fit in the memory limit of %g MB: at time %.15g rank %d needs %.1f MB with "
            "nothing speculative",
            rank->node.options->memory_mb, rank->gvt.now.time, rank->node.rank,
            (double)wf_budget_in_use(&rank->budget) * 0x1p-20);
}

void wf_rank_free(struct wf_rank *rank, bool consistent)
{
    for (size_t i = 0; i < rank->residents.objects.count; i++) {
        weft_object *object = rank->residents.objects.items[i];
        const struct wf_group *group = object->group;
        for (struct wf_record *record = object->oldest; record && group->type.save && consistent;
             record = record->newer)
            wf_undo_log_drop(&rank->call, object, record);
        if (group->type.destroy)
            group->type.destroy(group->context, object->state);
    }
    wf_memory_release(&rank->node.memory);
}
