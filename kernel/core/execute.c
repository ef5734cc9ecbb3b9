/* Running events: who may go next, the call, and delivering what it sent. */
#include "core/ledger.h"
#include "core/schedule.h"
#include "core/sim.h"
#include "state/state.h"
#include "transport/channel.h"

/* A throttle that holds most objects would otherwise have the whole queue set aside at every step. */
enum { MOST_PARKED = 16 };

void wf_call_begin(struct wf_rank *rank, struct wf_stamp now, struct wf_record *record)
{
    struct wf_call *call = &rank->call;
    call->now = now;
    call->next_step = now.step + 1;
    call->record = record;
    call->sent = NULL;
    call->sent_end = &call->sent;
    call->outputs.first = NULL;
    call->charge = 0;
    call->has_spare_draw = false;
}

static inline void call_handler(struct wf_rank *rank, weft_object *object, const struct wf_event *events)
{
    const weft_type *type = &object->group->type;
    if (object->failed)
        return;
    atomic_store_explicit(&rank->sim->running, object->id, memory_order_relaxed);
    if (type->on_event) {
        weft_event view = wf_event_view(events);
        type->on_event(object, object->state, &view);
    } else {
        rank->bag.count = 0;
        for (; events; events = events->next)
            WF_PUSH(&rank->memory, rank->bag, wf_event_view(events));
        type->on_bag(object, object->state, rank->bag.items, rank->bag.count);
    }
    wf_draft_drop(rank);
}

void wf_call_handler(struct wf_rank *rank, weft_object *object, const struct wf_event *events)
{
    call_handler(rank, object, events);
}

/* Delivers what the call sent, entering it in `sends` if the call can be undone. */
static inline void deliver(struct wf_rank *rank, struct wf_sends *sends)
{
    for (struct wf_event *event = rank->call.sent, *next; event; event = next) {
        next = event->next;
        if (!rank->transport || rank->owners[event->receiver] == rank->index) {
            if (sends) {
                event->sibling = sends->local;
                sends->local = event;
            }
            wf_schedule_push(rank, event);
            continue;
        }
        wf_channel_send_event(rank, event);
        if (sends) {
            event->sibling = sends->remote;
            sends->remote = event;
        } else {
            wf_event_free(&rank->memory, event);
        }
    }
}

void wf_execute_init(struct wf_rank *rank, weft_object *object)
{
    wf_call_begin(rank, (struct wf_stamp){0, 0}, NULL);
    rank->call.next_step = 0;
    rank->call.starting = true;
    object->group->type.init(object, object->state);
    rank->call.starting = false;
    wf_draft_drop(rank);
    deliver(rank, NULL);
    wf_output_commit(rank, rank->call.outputs.first);
}

static inline void run_call(struct wf_rank *rank, weft_object *object, const struct wf_event *events,
                            struct wf_record *record)
{
    uint64_t rehearsal = rank->options->check ? wf_check_rehearse(rank, object, events) : 0;
    wf_call_begin(rank, wf_event_stamp(events), record);
    call_handler(rank, object, events);
    if (rank->options->check)
        wf_check_compare(rank, object, rehearsal);
    wf_spend(rank, 1 + rank->call.charge);
}

/* Nothing can come before these events any more, so they commit as they run, as does all before them. */
static inline void run_final(struct wf_rank *rank, weft_object *object, struct wf_event *events)
{
    if (object->newest)
        wf_fossil_drop_history(rank, object);
    run_call(rank, object, events, NULL);
    rank->uncollected++;
    if (object->held)
        wf_held_resolve(rank, object, events, NULL);
    deliver(rank, NULL);
    if (rank->call.outputs.first)
        wf_output_commit(rank, rank->call.outputs.first);
    if (object->group->type.on_commit)
        wf_commit_events(rank, object, events);
    for (struct wf_event *next; events; events = next) {
        next = events->next;
        rank->counters.events_processed++;
        rank->counters.events_committed++;
        wf_event_free(&rank->memory, events);
    }
}

static inline void run_speculative(struct wf_rank *rank, weft_object *object, struct wf_event *events)
{
    wf_ledger_reserve(rank);
    size_t taken = rank->memory.taken;
    struct wf_record *record = wf_record_begin(rank, object);
    wf_ledger_put(rank, rank->ledger.count++, (struct wf_ledger_entry){record, object, events, events->time});
    record->events = events;
    object->last_time = events->time;
    run_call(rank, object, events, record);
    for (struct wf_event *event = events; event; event = event->next) {
        event->processed = true;
        rank->counters.events_processed++;
    }
    record->weight = (uint32_t)((rank->memory.taken - taken) / WF_GRAIN);
    rank->speculative += record->weight;
    rank->uncollected++;
    record->outputs = rank->call.outputs.first;
    rank->speculative_outputs += record->outputs != NULL;
    if (object->held)
        wf_held_resolve(rank, object, events, &record->sends);
    deliver(rank, &record->sends);
    if (events->time > rank->furthest_time)
        rank->furthest_time = events->time;
}

/* Asks the throttle, and puts the events back if it says to wait. */
static inline weft_decision consult_throttle(struct wf_rank *rank, const weft_object *object,
                                             struct wf_event *events)
{
    weft_decision decision =
        rank->throttle->may_run(rank->throttle_state, &rank->view, object->local, events->time, events->step);
    if (decision == WEFT_RUN)
        return decision;
    if (decision == WEFT_WAIT && rank->input.parked_count < MOST_PARKED) {
        rank->counters.suspensions++;
        wf_schedule_park(rank, events);
        return decision;
    }
    wf_schedule_push_all(rank, events);
    return WEFT_WAIT_ALL;
}

/* A rank that spent its allowance far ahead still has to work through what arrives behind. */
static inline bool can_afford(const struct wf_rank *rank, size_t allowance, double time)
{
    return rank->speculative < allowance << (time < rank->furthest_time) && !wf_budget_is_tight(rank);
}

/* Runs events until about `budget` of them have, or none may. Returns the work done. */
double wf_execute_batch(struct wf_rank *rank, double budget)
{
    bool optimistic = rank->gvt_protocol && rank->options->sync != WF_CONSERVATIVE;
    double done = 0;
    size_t allowance = wf_channel_congested(rank) ? 0 : wf_budget_allowance(rank);
    rank->suspended = false;
    wf_schedule_unpark(rank);
    while (done < budget && !rank->status) {
        struct wf_stamp stamp = wf_schedule_front(rank);
        if (!wf_before(stamp, rank->limit)) {
            rank->suspended = rank->input.parked || wf_before(stamp, rank->leg.goal);
            break;
        }
        /* The event at GVT is never held back, so the run always advances. */
        bool final = wf_before(stamp, rank->unsaved_below);
        bool risky = !final && !wf_before(stamp, rank->bound) && wf_before(rank->gvt, stamp);
        /* Whatever runs past a waiting object is apt to be undone by it, so only a few events may. */
        bool passing = rank->input.parked != NULL;
        if (risky && (!can_afford(rank, allowance, stamp.time) ||
                      (passing && rank->passed >= rank->options->pass_limit))) {
            rank->suspended = true;
            break;
        }
        struct wf_event *events = wf_schedule_take(rank, stamp);
        if (!events)
            continue;
        weft_object *object = rank->objects[events->receiver];
        if (stamp.time <= object->last_time && wf_is_straggler(object, events)) {
            /* Queued again first: the rollback may add to its bag. */
            wf_schedule_push_all(rank, events);
            wf_rollback_for(rank, object, events);
            done++;
            continue;
        }
        if (risky && rank->throttle) {
            weft_decision decision = consult_throttle(rank, object, events);
            rank->suspended = decision == WEFT_WAIT_ALL;
            if (rank->suspended)
                break;
            if (decision == WEFT_WAIT)
                continue;
        }
        if (final) {
            rank->counters.states_skipped += optimistic;
            run_final(rank, object, events);
        } else {
            run_speculative(rank, object, events);
        }
        rank->passed = passing ? rank->passed + 1 : 0;
        rank->local_time = stamp.time;
        done += 1 + rank->call.charge;
        if (rank->doomed)
            wf_rollback_doomed(rank);
    }
    atomic_store_explicit(&rank->sim->running, WEFT_HOST, memory_order_relaxed);
    return done;
}
