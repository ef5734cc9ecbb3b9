/* The way of a committed output: from its rank's outbox to rank 0, which releases outputs in order once
 * every rank has marked that it has sent all of its own up to there. */
#include <stdlib.h>
#include <string.h>

#include "core/sim.h"
#include "transport/channel.h"

struct wf_release {
    WF_ARRAY(struct wf_output *) held;
    struct wf_stamp *marks; /* by rank */
    struct wf_stamp released;
};

void wf_output_connect(struct wf_rank *rank)
{
    if (rank->index)
        return;
    rank->release = wf_resize(&rank->memory, NULL, sizeof *rank->release);
    rank->release->marks = wf_resize(&rank->memory, NULL, (size_t)rank->ranks * sizeof(struct wf_stamp));
}

void wf_output_discard(struct wf_rank *rank, struct wf_output *outputs)
{
    for (struct wf_output *next; outputs; outputs = next) {
        next = outputs->next;
        wf_give(&rank->memory, outputs, sizeof *outputs + outputs->size);
    }
}

void wf_output_commit(struct wf_rank *rank, struct wf_output *outputs)
{
    if (!outputs)
        return;
    struct wf_leg *leg = &rank->leg;
    *(rank->outbox.first ? &rank->outbox.last->next : &rank->outbox.first) = outputs;
    for (struct wf_output *output = outputs; output; output = output->next) {
        output->ordinal = rank->outputs_committed++;
        rank->outbox.last = output;
        if (output->kind == WF_FAILURE)
            leg->halt = wf_earlier(leg->halt, wf_effect(output->stamp, 0));
        else if (output->kind == WF_OUTPUT)
            leg->first_output = wf_earlier(leg->first_output, wf_end_of(output->stamp.time));
    }
    wf_leg_set_limits(rank);
}

/* The end of the first time at which this rank has an output, committed or not. */
struct wf_stamp wf_output_earliest(const struct wf_rank *rank)
{
    struct wf_stamp earliest = rank->leg.first_output;
    for (size_t i = 0; rank->speculative_outputs && i < rank->ledger.count; i++) {
        const struct wf_ledger_entry *entry = &rank->ledger.items[i];
        if (!entry->record || entry->time >= earliest.time)
            continue;
        for (const struct wf_output *output = entry->record->outputs; output; output = output->next)
            if (output->kind == WF_OUTPUT)
                earliest = wf_end_of(output->stamp.time);
    }
    return earliest;
}

void wf_output_receive(struct wf_rank *rank, const struct wf_output *output)
{
    struct wf_output *copy = wf_take(&rank->memory, sizeof *copy + output->size);
    memcpy(copy, output, sizeof *copy + output->size);
    WF_PUSH(&rank->memory, rank->release->held, copy);
}

void wf_output_mark(struct wf_rank *rank, int from, struct wf_stamp collected)
{
    rank->release->marks[from] = collected;
}

/* A failure comes after the outputs of its stamp, so those do not depend on how objects are numbered. */
static int compare_outputs(const void *left, const void *right)
{
    const struct wf_output *a = *(struct wf_output *const *)left, *b = *(struct wf_output *const *)right;
    if (!wf_same(a->stamp, b->stamp))
        return wf_before(a->stamp, b->stamp) ? -1 : 1;
    if ((a->kind == WF_FAILURE) != (b->kind == WF_FAILURE))
        return a->kind == WF_FAILURE ? 1 : -1;
    if (a->object != b->object)
        return a->object < b->object ? -1 : 1;
    return (a->ordinal > b->ordinal) - (a->ordinal < b->ordinal);
}

struct handler {
    weft_output_fn *call;
    void *context;
};

static struct handler handler_of(const weft_sim *sim, const struct wf_output *output)
{
    const struct wf_group *group = wf_group_of(sim, output->object);
    if (group->type.on_output)
        return (struct handler){group->type.on_output, group->context};
    return (struct handler){sim->output, sim->output_context};
}

static bool is_last(const weft_sim *sim, struct wf_output *const *outputs, size_t count,
                    struct handler handler)
{
    for (size_t i = 1; i < count && wf_same(outputs[i]->stamp, outputs[0]->stamp); i++)
        if (outputs[i]->kind == WF_OUTPUT && handler_of(sim, outputs[i]).call == handler.call)
            return false;
    return true;
}

/* Releases the first of `count` sorted outputs. */
static void release_one(struct wf_rank *rank, struct wf_output *const *outputs, size_t count)
{
    const struct wf_output *output = outputs[0];
    weft_sim *sim = rank->sim;
    if (output->kind == WF_OUTPUT) {
        struct handler handler = handler_of(sim, output);
        if (handler.call)
            handler.call(handler.context,
                         &(weft_output){output->stamp.time, output->stamp.step, output->object, output->data,
                                        output->size, is_last(sim, outputs, count, handler)});
        return;
    }
    char name[WF_MESSAGE_SIZE / 4];
    weft_describe(sim, output->object, name, sizeof name);
    if (output->kind == WF_WARNING)
        weft_log(sim, "warning: %s at time %.15g: %s", name, output->stamp.time, output->data);
    else
        wf_fault(rank, WEFT_ERROR_MODEL, "%s at time %.15g: %s", name, output->stamp.time, output->data);
}

static bool release_due(struct wf_rank *rank)
{
    struct wf_release *release = rank->release;
    if (!release->held.count)
        return false;
    struct wf_stamp complete = rank->collected;
    for (int other = 1; other < rank->ranks; other++)
        complete = wf_earlier(complete, release->marks[other]);
    if (!wf_before(release->released, complete))
        return false;
    release->released = complete;

    struct wf_output **held = release->held.items;
    size_t due = 0;
    for (size_t i = 0; i < release->held.count; i++) {
        struct wf_output *output = held[i];
        if (wf_before(output->stamp, complete)) {
            held[i] = held[due];
            held[due++] = output;
        }
    }
    qsort(held, due, sizeof(struct wf_output *), compare_outputs);
    for (size_t i = 0; i < due && !rank->status; i++)
        release_one(rank, held + i, due - i);
    for (size_t i = 0; i < due; i++)
        wf_give(&rank->memory, held[i], sizeof **held + held[i]->size);
    release->held.count -= due;
    memmove(held, held + due, release->held.count * sizeof(struct wf_output *));
    return due;
}

/* Moves committed outputs on. Returns whether there was anything to do. */
bool wf_output_forward(struct wf_rank *rank)
{
    struct wf_output *outputs = rank->outbox.first;
    rank->outbox.first = NULL;
    if (rank->release) {
        for (struct wf_output *output = outputs; output; output = output->next)
            WF_PUSH(&rank->memory, rank->release->held, output);
        if (rank->release->held.count)
            rank->leg.flags |= WF_MARKS;
        return release_due(rank);
    }
    for (const struct wf_output *output = outputs; output; output = output->next)
        wf_channel_send_control(rank, 0, WF_MESSAGE_OUTPUT, output, sizeof *output + output->size);
    wf_output_discard(rank, outputs);
    bool mark = (rank->leg.flags & WF_MARKS || rank->leg.phase == WF_DRAINING) &&
                wf_before(rank->marked, rank->collected);
    if (mark) {
        rank->marked = rank->collected;
        wf_channel_send_control(rank, 0, WF_MESSAGE_MARK, &rank->marked, sizeof rank->marked);
    }
    return outputs || mark;
}
