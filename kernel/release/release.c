#include "release/release.h"

#include <stdlib.h>
#include <string.h>

#include "base/mode.h"

void wf_release_init(struct wf_release *release, struct wf_channels *channels, const struct wf_model *model)
{
    struct wf_node *node = channels->node;
    *release = (struct wf_release){.node = node,
                                   .channels = channels,
                                   .model = model,
                                   .halt = WF_NEVER,
                                   .stop = INFINITY,
                                   .committed_stop = INFINITY};
    wf_credit_init(&release->credit, channels);
    if (!node->rank)
        release->marks = wf_resize(&node->memory, NULL, (size_t)node->ranks * sizeof(struct wf_stamp));
}

void wf_release_begin_leg(struct wf_release *release)
{
    release->first_output = WF_NEVER;
    release->marks_wanted = false;
}

void wf_release_forget_marks(struct wf_release *release)
{
    release->marked = (struct wf_stamp){0, 0};
    if (release->marks)
        memset(release->marks, 0, (size_t)release->node->ranks * sizeof *release->marks);
}

/* Another rank may already have made events final up to a lookahead on, so the run ends there. No rank uses
 * more lookahead than the time run so far, which keeps the end finite. */
static double stop_time(const struct wf_release *release, const struct wf_emission *stop)
{
    return stop->stamp.time + fmin(release->model->lookahead, stop->stamp.time);
}

void wf_release_propose(struct wf_release *release, const struct wf_emission *emissions)
{
    for (; emissions; emissions = emissions->next) {
        if (emissions->kind != WF_STOP)
            continue;
        WF_PUSH(&release->node->memory, release->proposed_stops, stop_time(release, emissions));
        release->stop = fmin(release->stop, stop_time(release, emissions));
        release->limits_moved = true;
    }
}

static void withdraw_stop(struct wf_release *release, double time)
{
    double *stops = release->proposed_stops.items;
    size_t at = --release->proposed_stops.count;
    while (stops[at] != time)
        at--;
    stops[at] = stops[release->proposed_stops.count];
    if (time > release->stop)
        return;
    release->stop = release->committed_stop;
    for (size_t i = 0; i < release->proposed_stops.count && release->stop > time; i++)
        release->stop = fmin(release->stop, stops[i]);
    release->limits_moved = true;
}

void wf_release_withdraw(struct wf_release *release, struct wf_emission *emissions)
{
    for (const struct wf_emission *emission = emissions; emission; emission = emission->next)
        if (emission->kind == WF_STOP)
            withdraw_stop(release, stop_time(release, emission));
    wf_emissions_free(&release->node->memory, emissions);
}

void wf_release_stop_at(struct wf_release *release, double time)
{
    release->committed_stop = fmin(release->committed_stop, time);
    release->stop = fmin(release->stop, time);
}

void wf_release_commit(struct wf_release *release, struct wf_emission *emissions)
{
    if (!emissions)
        return;
    *(release->outbox.first ? &release->outbox.last->next : &release->outbox.first) = emissions;
    for (struct wf_emission *emission = emissions; emission; emission = emission->next) {
        emission->ordinal = release->committed++;
        release->outbox.last = emission;
        release->outbox_bytes += emission->size;
        wf_credit_spend(&release->credit, emission);
        if (emission->kind == WF_FAILURE)
            release->halt = wf_earlier(release->halt, wf_effect(emission->stamp, 0));
        else if (emission->kind == WF_STOP)
            wf_release_stop_at(release, stop_time(release, emission));
        else if (emission->kind == WF_OUTPUT)
            release->first_output = wf_earlier(release->first_output, wf_end_of(emission->stamp.time));
    }
    release->limits_moved = true;
}

void wf_release_receive(struct wf_release *release, int from, const struct wf_message *message)
{
    if (message->kind == WF_MESSAGE_MARK) {
        release->marks[from] = *(const struct wf_stamp *)(message + 1);
        return;
    }
    struct wf_emission *copy = wf_take(&release->node->memory, message->size);
    memcpy(copy, message + 1, message->size);
    WF_PUSH(&release->node->memory, release->held, copy);
}

/* A failure comes after the outputs of its stamp, so those do not depend on how objects are numbered. */
static int compare_emissions(const void *left, const void *right)
{
    const struct wf_emission *a = *(struct wf_emission *const *)left,
                             *b = *(struct wf_emission *const *)right;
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

static struct handler handler_of(const struct wf_model *model, const struct wf_emission *emission)
{
    const struct wf_group *group = wf_group_of(model, emission->object);
    if (group->type.on_output)
        return (struct handler){group->type.on_output, group->context};
    return (struct handler){model->output, model->output_context};
}

static bool is_last(const struct wf_model *model, struct wf_emission *const *emissions, size_t count,
                    struct handler handler)
{
    for (size_t i = 1; i < count && wf_same(emissions[i]->stamp, emissions[0]->stamp); i++)
        if (emissions[i]->kind == WF_OUTPUT && handler_of(model, emissions[i]).call == handler.call)
            return false;
    return true;
}

/* Releases the first of `count` sorted emissions. */
static void release_one(struct wf_release *release, struct wf_emission *const *emissions, size_t count)
{
    const struct wf_emission *emission = emissions[0];
    const struct wf_model *model = release->model;
    weft_sim *sim = release->node->sim;
    if (emission->kind == WF_OUTPUT) {
        struct handler handler = handler_of(model, emission);
        WF_IN_HOST_MODE(release->node->memory.source);
        if (handler.call)
            handler.call(handler.context, &(weft_output){emission->stamp.time, emission->stamp.step,
                                                         emission->object, emission->data, emission->size,
                                                         is_last(model, emissions, count, handler)});
        return;
    }
    if (emission->kind == WF_STOP)
        return;
    char name[WF_MESSAGE_SIZE / 4];
    weft_describe(sim, emission->object, name, sizeof name);
    if (emission->kind == WF_WARNING)
        weft_log(sim, "warning: %s at time %.15g: %s", name, emission->stamp.time, emission->data);
    else
        wf_fault(release->node, WEFT_ERROR_MODEL, "%s at time %.15g: %s", name, emission->stamp.time,
                 emission->data);
}

/* Moves the emissions that every rank has passed to the front of those held, and counts them. */
static size_t pick_due(struct wf_release *release, struct wf_stamp complete)
{
    for (int other = 1; other < release->node->ranks; other++)
        complete = wf_earlier(complete, release->marks[other]);
    if (!wf_before(release->released, complete))
        return 0;
    release->released = complete;

    struct wf_emission **held = release->held.items;
    size_t due = 0;
    for (size_t i = 0; i < release->held.count; i++) {
        struct wf_emission *emission = held[i];
        if (wf_before(emission->stamp, complete)) {
            held[i] = held[due];
            held[due++] = emission;
            wf_credit_owe(&release->credit, emission);
        }
    }
    return due;
}

static void release_due(struct wf_release *release, size_t due)
{
    struct wf_node *node = release->node;
    struct wf_emission **held = release->held.items;
    qsort(held, due, sizeof(struct wf_emission *), compare_emissions);
    for (size_t i = 0; i < due && !node->status; i++)
        release_one(release, held + i, due - i);
    for (size_t i = 0; i < due; i++)
        wf_give(&node->memory, held[i], sizeof **held + held[i]->size);
    release->held.count -= due;
    memmove(held, held + due, release->held.count * sizeof(struct wf_emission *));
}

bool wf_release_forward(struct wf_release *release, struct wf_stamp collected, bool leg_is_ending)
{
    struct wf_node *node = release->node;
    struct wf_emission *emissions = release->outbox.first;
    release->outbox.first = NULL;
    release->outbox_bytes = 0;
    if (!node->rank) {
        for (struct wf_emission *emission = emissions; emission; emission = emission->next)
            WF_PUSH(&node->memory, release->held, emission);
        release->marks_wanted |= release->held.count > 0;
        size_t due = release->held.count ? pick_due(release, collected) : 0;
        if (!leg_is_ending)
            wf_credit_repay(&release->credit);
        if (due)
            release_due(release, due);
        return due;
    }
    for (const struct wf_emission *emission = emissions; emission; emission = emission->next)
        wf_channels_send_control(release->channels, 0, WF_MESSAGE_EMISSION, emission,
                                 sizeof *emission + emission->size);
    wf_emissions_free(&node->memory, emissions);
    bool mark = (release->marks_wanted || leg_is_ending) && wf_before(release->marked, collected);
    if (mark) {
        release->marked = collected;
        wf_channels_send_control(release->channels, 0, WF_MESSAGE_MARK, &collected, sizeof collected);
    }
    return emissions || mark;
}
