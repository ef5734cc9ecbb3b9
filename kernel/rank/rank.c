#include "rank/rank.h"

#include "state/undo_log.h"

/* What is left then is what a sequential run would need too. */
static void shed(struct wf_rank *rank)
{
    struct wf_memory *memory = &rank->node.memory;
    wf_fossils_drop_all(&rank->fossils, &rank->residents);
    rank->call.timer_requests.count = 0;
    WF_SHRINK(memory, rank->call.timer_requests);
    WF_SHRINK(memory, rank->call.bag);
    wf_map_shrink(&rank->timers.pending, memory);
    wf_map_shrink(&rank->canceller.lazy_queue, memory);
    wf_rhythms_forget(&rank->rhythms);
    if (rank->filter)
        wf_filter_forget(rank->filter);
    wf_input_shrink(&rank->input);
    wf_channels_shed(&rank->channels);
}

void wf_rank_enforce_budget(struct wf_rank *rank)
{
    if (!(wf_budget_flags(&rank->budget) & WF_RECOVER))
        return;
    shed(rank);
    wf_budget_recovered(&rank->budget);
    if (wf_budget_is_exceeded(&rank->budget))
        wf_fault(
            &rank->node, WEFT_ERROR_MEMORY,
            "the model does not fit in the memory limit of %g MB: at time %.15g rank %d needs %.1f MB with "
            "nothing speculative",
            rank->node.options->memory_mb, wf_shown_time(rank->gvt.now), rank->node.rank,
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
