/* Making a rank, and its one non-blocking step. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/schedule.h"
#include "core/sim.h"
#include "gvt/gvt.h"
#include "state/state.h"

enum {
    SEQUENTIAL_BATCH = 4096,
    FEWEST_POLL = 8,
    MOST_POLL = 256,
    MOST_RISKY_POLL = 80,
    POLLS_A_LOOKAHEAD = 8,
    PACING_EVENTS = 1024,
    FEW_DEAD_EVENTS = 4096,
    NEW_PART = 4
};

void wf_fault(struct wf_rank *rank, weft_status status, const char *format, ...)
{
    if (rank->status)
        return;
    rank->status = status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(rank->error, sizeof rank->error, format, arguments);
    va_end(arguments);
}

struct wf_rank *wf_rank_new(weft_sim *sim, int index)
{
    struct wf_rank *rank = wf_resize(&sim->memory, NULL, sizeof *rank);
    rank->memory.source = &sim->source;
    rank->sim = sim;
    rank->options = &sim->options;
    rank->objects = sim->objects;
    rank->owners = sim->owners.items;
    rank->object_count = sim->object_count;
    rank->index = index;
    rank->ranks = weft_ranks(sim);
    rank->leg.halt = WF_NEVER;
    rank->leg.requested = rank->leg.granted = -INFINITY;
    rank->poll_every = sim->sync == WF_SEQUENTIAL ? SEQUENTIAL_BATCH : (double)sim->options.poll_every;
    wf_calendar_init(&rank->input.calendar, &rank->memory);
    if (sim->cluster)
        rank->clock = wf_cluster_clock(sim->cluster, index);
    if (rank->ranks > 1)
        rank->transport = sim->cluster ? wf_cluster_transport(sim->cluster, index) : sim->network;
    return rank;
}

weft_object *wf_rank_add_object(struct wf_rank *rank, const struct wf_group *group, weft_id id)
{
    size_t size = sizeof(weft_object) + group->type.state_size;
    weft_object *object = wf_take(&rank->memory, size);
    memset(object, 0, size);
    object->rank = rank;
    object->group = group;
    object->last_time = -INFINITY;
    object->id = id;
    object->local = (uint32_t)rank->mine.count;
    wf_saving_choose(object, group->type.saving);
    WF_PUSH(&rank->memory, rank->mine, object);
    rank->counters.objects++;
    return object;
}

/* Sets up the protocols, once the rank has its objects. */
void wf_rank_connect(struct wf_rank *rank)
{
    const weft_sim *sim = rank->sim;
    const struct wf_options *options = rank->options;
    if (rank->transport)
        wf_channel_connect(rank);
    rank->tuning = wf_resize(&rank->memory, NULL, (rank->mine.count + 1) * sizeof *rank->tuning);
    wf_output_connect(rank);
    if (sim->sync != WF_SEQUENTIAL)
        rank->gvt_protocol = options->gvt == WF_PGVT ? &wf_pgvt : &wf_mattern;
    rank->began_at = rank->stepped_at = wf_seconds(rank);
    rank->view = (weft_view){.rank = rank->index,
                             .ranks = rank->ranks,
                             .objects = rank->mine.count,
                             .period = options->period_ms * 1e-3,
                             .window = options->window,
                             .max_rollbacks = (uint32_t)options->max_rollbacks};
    if (sim->sync == WF_OPTIMISTIC && sim->throttle.may_run) {
        const weft_throttle *throttle = &sim->throttle;
        rank->throttle_state = wf_resize(&rank->memory, NULL,
                                         1 + throttle->state_size + rank->mine.count * throttle->object_size);
        rank->throttle = throttle;
        if (throttle->init)
            throttle->init(rank->throttle_state, &rank->view);
    }
    wf_leg_reset(rank, -INFINITY);
}

void wf_rank_free(struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->mine.count; i++) {
        weft_object *object = rank->mine.items[i];
        const struct wf_group *group = object->group;
        for (struct wf_record *record = object->oldest; record && group->type.save && !rank->escaped;
             record = record->newer)
            wf_notes_drop(rank, object, record);
        if (group->type.destroy)
            group->type.destroy(group->context, object->state);
    }
    wf_memory_release(&rank->memory);
}

/* Polls more often while much is being undone. Polls that find nothing prevent nothing,
 * though, and the small packets that go with them slow the rank that the others are waiting for. */
static void adapt_polling(struct wf_rank *rank)
{
    const struct wf_counters *counters = &rank->counters;
    uint64_t events = counters->events_processed - rank->paced_events;
    if (rank->options->polling == WF_FIXED || events < PACING_EVENTS)
        return;
    double waste = (double)(counters->events_rolled_back - rank->paced_undone) / (double)events;
    double news = (double)rank->paced_news * rank->poll_every / (double)events;
    double factor = waste < 0.03 || news < 0.5 ? 1.25 : waste > 0.08 && news > 0.75 ? 0.8 : 1;
    /* Where the lookahead spans many events, prompt GVT makes most of them safe, which saves more than it
     * costs. Where it does not, a rank that undoes nothing itself would by its silence have the others undo
     * more. */
    double safe_events = rank->pace > 0 ? rank->sim->lookahead * rank->poll_every / rank->pace : 0;
    double most =
        safe_events >= MOST_POLL ? fmin(safe_events / POLLS_A_LOOKAHEAD, MOST_POLL) : MOST_RISKY_POLL;
    rank->poll_every = fmin(fmax(rank->poll_every * factor, FEWEST_POLL), most);
    rank->paced_events = counters->events_processed;
    rank->paced_undone = counters->events_rolled_back;
    rank->paced_news = 0;
}

static double overhead_seconds(const struct wf_counters *counters)
{
    return counters->saving_seconds + counters->rollback_seconds + counters->coasting_seconds;
}

/* Books the time since the last call, less what the parts with their own accounts took of it. */
static void book(struct wf_rank *rank, double *account, double *overhead)
{
    double now = wf_seconds(rank), overhead_now = overhead_seconds(&rank->counters);
    *account += fmax(now - rank->stepped_at - (overhead_now - *overhead), 0);
    *overhead = overhead_now;
    rank->stepped_at = now;
}

static bool run_events(struct wf_rank *rank)
{
    const struct wf_counters *counters = &rank->counters;
    rank->view.seconds = rank->stepped_at - rank->began_at;
    rank->view.events_processed = counters->events_processed;
    rank->view.events_rolled_back = counters->events_rolled_back;
    rank->view.busy_seconds = counters->event_seconds + overhead_seconds(counters);
    rank->view.suspended_seconds = counters->suspended_seconds;
    double from = rank->local_time, work = wf_execute_batch(rank, rank->poll_every);
    rank->work_since_report += work;
    if (work > 0 && rank->transport) {
        rank->pace += (fmax(rank->local_time - from, 0) - rank->pace) / 8;
        adapt_polling(rank);
    }
    return work > 0;
}

/* A collection reads the whole ledger, so it waits until a fair part of that is new. */
static bool collect_if_due(struct wf_rank *rank, bool idle)
{
    const struct wf_input *input = &rank->input;
    if (input->cancelled > FEW_DEAD_EVENTS + input->calendar.count / 2)
        wf_schedule_sweep(rank);
    bool due = idle || rank->suspended || NEW_PART * rank->uncollected >= rank->ledger.count;
    if (!due || !wf_before(rank->collected, rank->gvt))
        return false;
    wf_fossil_collect(rank);
    return true;
}

static bool advance_gvt(struct wf_rank *rank, bool idle)
{
    if (rank->gvt_protocol) {
        wf_stall_watch(rank);
        return rank->gvt_protocol->step(rank, idle);
    }
    struct wf_report report = wf_gvt_report(rank);
    report.bound = report.others = report.floor;
    if (report.flags & WF_RECOVER) {
        wf_budget_enforce(rank);
        report.flags = wf_gvt_flags(rank);
    }
    wf_leg_apply(rank, &report);
    return true;
}

bool wf_rank_step(struct wf_rank *rank)
{
    struct wf_counters *counters = &rank->counters;
    double overhead = overhead_seconds(counters);
    double *waiting = rank->suspended ? &counters->suspended_seconds : &counters->idle_seconds;
    rank->alarm = INFINITY;
    if (rank->clock)
        book(rank, waiting, &overhead);

    bool heard = rank->transport && wf_channel_poll(rank);
    rank->paced_news += heard;
    if (heard)
        book(rank, &counters->communication_seconds, &overhead);
    bool ran = rank->leg.phase != WF_DRAINING && !rank->status && run_events(rank);
    if (ran)
        book(rank, &counters->event_seconds, &overhead);

    bool moved = rank->leg.phase == WF_RUNNING && advance_gvt(rank, !ran);
    if (rank->transport)
        moved |= wf_channel_flush(rank, !ran || rank->suspended);
    book(rank, ran || moved ? &counters->communication_seconds : waiting, &overhead);

    if (!rank->status && rank->leg.phase != WF_WAITING) {
        bool committed = collect_if_due(rank, !ran);
        committed |= wf_output_forward(rank);
        if (committed)
            book(rank, &counters->fossil_seconds, &overhead);
        moved |= committed;
    }
    if (rank->leg.phase == WF_DRAINING) {
        if (rank->transport)
            wf_channel_flush(rank, true);
        moved |= wf_leg_drain(rank);
    }
    return heard || ran || moved;
}
