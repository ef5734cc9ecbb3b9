#include "rank/execute.h"

#include "cancel/lazy.h"
#include "rank/leg.h"
#include "state/check.h"
#include "state/saving.h"

/* A throttle that holds most objects would otherwise have the whole queue set aside at every step. */
enum { MOST_PARKED = 16 };

/* Delivers what the call sent, entering it in `output` if the call can be undone. */
static inline void deliver(struct wf_rank *rank, struct wf_output_queue *output)
{
    const uint16_t *owners = rank->canceller.owners;
    for (struct wf_event *event = rank->call.sent, *next; event; event = next) {
        next = event->next;
        if (!rank->channels.transport || owners[event->receiver] == rank->node.rank) {
            if (output) {
                event->sibling = output->local;
                output->local = event;
            }
            wf_input_push(&rank->input, event);
            continue;
        }
        wf_channels_send_event(&rank->channels, owners[event->receiver], event);
        if (output) {
            event->sibling = output->remote;
            output->remote = event;
        } else {
            wf_event_free(&rank->node.memory, event);
        }
    }
}

void wf_execute_init(struct wf_rank *rank, weft_object *object)
{
    struct wf_call *call = &rank->call;
    wf_call_begin(call, (struct wf_stamp){0, 0}, NULL);
    call->next_step = 0;
    call->starting = true;
    object->group->type.init(object, object->state);
    call->starting = false;
    wf_call_drop_draft(call);
    deliver(rank, NULL);
    wf_release_commit(&rank->release, call->emissions.first);
}

static inline void run_call(struct wf_rank *rank, weft_object *object, const struct wf_event *events,
                            struct wf_record *record)
{
    struct wf_call *call = &rank->call;
    bool checks = rank->node.options->check;
    uint64_t rehearsal = checks ? wf_check_rehearse(call, object, events) : 0;
    wf_call_begin(call, wf_event_stamp(events), record);
    wf_call_handler(call, object, events);
    if (checks)
        wf_check_compare(call, object, rehearsal);
    wf_spend(&rank->node, 1 + call->charge);
}

/* Nothing can come before these events any more, so they commit as they run, as does all before them. */
static inline void run_final(struct wf_rank *rank, weft_object *object, struct wf_event *events)
{
    if (object->newest)
        wf_fossils_drop_history(&rank->fossils, object);
    run_call(rank, object, events, NULL);
    rank->fossils.calls++;
    if (object->lazy)
        wf_lazy_resolve(&rank->canceller, &rank->call, object, events, NULL);
    deliver(rank, NULL);
    if (rank->call.emissions.first)
        wf_release_commit(&rank->release, rank->call.emissions.first);
    if (object->group->type.on_commit)
        wf_fossils_announce(&rank->fossils, object, events);
    for (struct wf_event *next; events; events = next) {
        next = events->next;
        rank->node.counters.events_processed++;
        rank->node.counters.events_committed++;
        wf_event_free(&rank->node.memory, events);
    }
}

static inline void run_speculative(struct wf_rank *rank, weft_object *object, struct wf_event *events)
{
    wf_fossils_reserve(&rank->fossils);
    size_t taken = rank->node.memory.taken;
    struct wf_record *record = wf_record_begin(&rank->call, object, &rank->residents);
    record->input = events;
    wf_fossils_enter(&rank->fossils, object, record);
    object->last_time = events->time;
    run_call(rank, object, events, record);
    for (struct wf_event *event = events; event; event = event->next) {
        event->processed = true;
        rank->node.counters.events_processed++;
    }
    record->emissions = rank->call.emissions.first;
    wf_fossils_weigh(&rank->fossils, record, rank->node.memory.taken - taken);
    if (object->lazy)
        wf_lazy_resolve(&rank->canceller, &rank->call, object, events, &record->output);
    deliver(rank, &record->output);
    if (events->time > rank->progress.furthest_time)
        rank->progress.furthest_time = events->time;
}

/* Asks the throttle, and puts the events back if it says to wait. */
static inline weft_decision consult_throttle(struct wf_rank *rank, const weft_object *object,
                                             struct wf_event *events)
{
    weft_decision decision = wf_throttler_decide(&rank->throttler, object->local, wf_event_stamp(events));
    if (decision == WEFT_RUN)
        return decision;
    if (decision == WEFT_WAIT && rank->input.parked_count < MOST_PARKED) {
        rank->node.counters.suspensions++;
        wf_input_park(&rank->input, events);
        return decision;
    }
    wf_input_push_all(&rank->input, events);
    return WEFT_WAIT_ALL;
}

/* A rank that spent its allowance far ahead still has to work through what arrives behind. */
static inline bool can_afford(const struct wf_rank *rank, size_t allowance, double time)
{
    return rank->fossils.pinned < allowance << (time < rank->progress.furthest_time) &&
           !wf_budget_is_tight(&rank->budget);
}

/* Events below here may run. */
static struct wf_stamp limit_of(struct wf_rank *rank)
{
    const struct wf_leg *leg = &rank->leg;
    struct wf_stamp limit =
        leg->stop_at_output ? wf_earlier(leg->goal, rank->release.first_output) : leg->goal;
    if (rank->controls->sync == WF_CONSERVATIVE)
        limit = wf_earlier(limit, rank->gvt.lbts);
    else if (rank->controls->sync == WF_OPTIMISTIC && !(leg->flags & WF_STOPPING))
        limit = wf_later(limit, (struct wf_stamp){limit.time + rank->controls->host_lookahead, 0});
    rank->release.limits_moved = false;
    return wf_earlier(limit, rank->release.halt);
}

/* Events below here run with no record. A saving policy named in the options applies to safe events too. */
static struct wf_stamp unsaved_limit_of(const struct wf_rank *rank)
{
    if (rank->controls->sync == WF_SEQUENTIAL)
        return WF_NEVER;
    bool saves_all = rank->controls->sync == WF_OPTIMISTIC && rank->node.options->saving != WF_SAVE_AUTO;
    return saves_all ? (struct wf_stamp){-INFINITY, 0} : rank->gvt.lbts;
}

double wf_execute_batch(struct wf_rank *rank, double budget)
{
    struct wf_input_queue *input = &rank->input;
    struct wf_progress *progress = &rank->progress;
    bool optimistic = rank->controls->sync == WF_OPTIMISTIC;
    bool holds_back = wf_channels_congested(&rank->channels) || rank->gvt.estimate.flags & WF_PRESSURE;
    size_t allowance = holds_back ? 0 : wf_budget_allowance(&rank->budget);
    struct wf_stamp limit = limit_of(rank), unsaved_below = unsaved_limit_of(rank);
    double done = 0;
    progress->suspended = false;
    wf_input_unpark(input);
    while (done < budget && !rank->node.status) {
        struct wf_stamp stamp = wf_input_front(input);
        if (!wf_before(stamp, limit)) {
            progress->suspended = input->parked || wf_before(stamp, rank->leg.goal);
            break;
        }
        /* The event at GVT is never held back, so the run always advances. */
        bool final = wf_before(stamp, unsaved_below);
        bool risky = !final && !wf_before(stamp, rank->gvt.lbts) && wf_before(rank->gvt.now, stamp);
        /* Whatever runs past a waiting object is apt to be undone by it, so only a few events may. */
        bool passing = input->parked != NULL;
        if (risky && (!can_afford(rank, allowance, stamp.time) ||
                      (passing && rank->throttler.passed >= rank->node.options->pass_limit))) {
            progress->suspended = true;
            break;
        }
        struct wf_event *events = wf_input_take(input, stamp);
        if (!events)
            continue;
        weft_object *object = input->objects[events->receiver];
        if (stamp.time <= object->last_time && wf_is_straggler(object, events)) {
            /* Queued again first: the rollback may add to its bag. */
            wf_input_push_all(input, events);
            wf_rollback_for_straggler(&rank->rollback, object, events);
            done++;
            continue;
        }
        if (risky) {
            weft_decision decision = consult_throttle(rank, object, events);
            progress->suspended = decision == WEFT_WAIT_ALL;
            if (progress->suspended)
                break;
            if (decision == WEFT_WAIT)
                continue;
        }
        if (final) {
            rank->node.counters.states_skipped += optimistic;
            run_final(rank, object, events);
        } else {
            run_speculative(rank, object, events);
        }
        rank->throttler.passed = passing ? rank->throttler.passed + 1 : 0;
        progress->local_time = stamp.time;
        done += 1 + rank->call.charge;
        if (rank->canceller.annihilated)
            wf_rollback_annihilated(&rank->rollback);
        if (rank->release.limits_moved)
            limit = limit_of(rank);
    }
    atomic_store_explicit(rank->call.running, WEFT_HOST, memory_order_relaxed);
    return done;
}
